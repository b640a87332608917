"""The web server of the live panel.

Only `/` is a public path. Those under `/page/` are for the page's own use.
"""

import shlex
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from cheroot.ssl.builtin import BuiltinSSLAdapter
from cheroot.wsgi import Server
from flask import Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException

from ars.engine.decisions import Kind
from ars.formats.orders import parse_order
from ars.formats.service import User
from ars.infrastructure.errors import InputError
from ars.messages.orders import VERBS, Order
from ars.panel.pages import page
from ars.service import users as access
from ars.service.daemon import Daemon, HaltedError
from ars.service.rpc.host import check_exposure
from ars.service.web.panel_state import PanelState
from ars.wire.channels import Tls, is_loopback, split_address

THREADS, LARGEST_REQUEST = 8, 16_384
STATUSES: dict[type[Exception], int] = {
    InputError: 400,
    access.UnknownCallerError: 401,
    access.WrongRoleError: 403,
    access.TooOftenError: 429,
    HaltedError: 503,
}
HEADERS = {
    "Cache-Control": "no-store",
    # The page has the rest of its policy inside it.
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Site:
    """The live panel's Flask application. `watched` becomes true once a page asks for the state."""

    def __init__(self, daemon: Daemon, users: access.Users) -> None:
        self._daemon, self.users, self._panel = daemon, users, PanelState(daemon)
        self.watched = False
        self._page = page("live.html", ("orders.js", "live.js"), verbs=VERBS)
        app = self.app = Flask(__name__, static_folder=None)
        app.config["MAX_CONTENT_LENGTH"] = LARGEST_REQUEST
        app.before_request(_refuse_other_sites)
        app.after_request(_with_headers)
        for kind in (*STATUSES, HTTPException):
            app.register_error_handler(kind, _refusal)
        app.get("/")(self._home)
        app.get("/page/schematic")(self._schematic)
        app.get("/page/state")(self._state)
        app.post("/page/preview")(self._preview)
        app.post("/page/order")(self._order)

    def _admit(self, method: str) -> User | None:
        """Check the caller as for the RPC of that name, and return the user."""
        certificate = request.environ.get("SSL_CLIENT_S_DN_CN", "")
        return self.users.admit(method, request.headers.get("Authorization"), [certificate])

    def _home(self) -> str:
        return self._page

    def _schematic(self) -> Response:
        self._admit("GetState")
        return jsonify(svg=self._panel.svg)

    def _state(self) -> Response:
        user, self.watched = self._admit("GetState"), True
        state = self._panel.state(request.args.get("kind", ""), request.args.get("name", ""))
        who = {"user": user.name if user else None, "may_order": access.may(user, "GiveOrder")}
        return jsonify(state | who)

    def _preview(self) -> Response:
        self._admit("Plan")
        return jsonify(self._panel.preview(_order_given()))

    def _order(self) -> Response:
        user = self._admit("GiveOrder")
        _, made = self._daemon.feed(None, [_order_given()], user.name if user else None)
        for refusal in (each for each in made if each.kind is Kind.ORDER_REFUSED):
            abort(409, refusal.text)
        return jsonify(taken=next(each.text for each in made if each.kind is Kind.ORDER_TAKEN))


def _refuse_other_sites() -> None:
    """Refuse a request that another web site has made the browser send.

    The panel uses no cookie, but a client certificate or a loopback address would lend its
    authority to any such request.
    """
    if not request.is_secure and not is_loopback(urlsplit(request.host_url).hostname or ""):
        # Another site's name that has been pointed at this machine.
        abort(403, "without TLS, the panel answers only to a loopback address or localhost")
    if request.path != "/":
        ours = f"{request.scheme}://{request.host}"
        foreign = request.headers.get("Origin", ours) != ours
        # A browser lets no other site send this header without asking, and it is never allowed.
        if foreign or "X-ARS-Panel" not in request.headers:
            abort(403, "only the panel's own page may ask for this")


def _with_headers(response: Response) -> Response:
    response.headers.update(HEADERS)
    return response


def _refusal(error: Exception) -> tuple[Response, int]:
    if isinstance(error, HTTPException):
        return jsonify(error=error.description), error.code or 500
    status = next(code for kind, code in STATUSES.items() if isinstance(error, kind))
    return jsonify(error=str(error)), status


def _order_given() -> Order:
    """Return the order in the request.

    It may be a list of words, or text as typed, with quotes round any name that has a space.
    """
    given = request.get_json()
    try:
        words = shlex.split(given) if isinstance(given, str) else given
        if not isinstance(words, list) or not all(
            isinstance(x, str) and x.isprintable() for x in words
        ):
            raise ValueError("an order is a list of printable words")
        return parse_order(words)
    except ValueError as error:
        raise InputError(str(error)) from None


@contextmanager
def serving(site: Site, address: str, tls: Tls) -> Iterator[str]:
    """Serve the panel on another thread, and yield its URL."""
    check_exposure("--panel", address, tls, bool(site.users), "users in --settings")
    host, port = split_address("--panel", address)
    server = Server((host.strip("[]"), port), site.app, THREADS, timeout=5)
    server.shutdown_timeout, server.keep_alive_conn_limit = 1, 64
    if tls:
        adapter = server.ssl_adapter = BuiltinSSLAdapter(str(tls.cert), str(tls.key))
        if tls.ca:
            adapter.context.load_verify_locations(tls.ca)
            adapter.context.verify_mode = ssl.CERT_REQUIRED
    try:
        server.prepare()
    except OSError:
        raise InputError(f"--panel {address}: cannot listen there; is it in use?") from None
    threading.Thread(target=server.serve, daemon=True).start()
    try:
        yield f"{'https' if tls else 'http'}://{host}:{server.bind_addr[1]}/"
    finally:
        server.stop()
