"""The pages' templates, styles and scripts."""

import base64
import hashlib
from functools import cache
from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ars.infrastructure.units import clock
from ars.panel.key import key

STYLES = ("schematic.css", "page.css")
SHARED_SCRIPTS = ("dom.js", "schematic.js", "cards.js")


@cache
def static(*names: str) -> str:
    """Return the named files from the `static` folder, joined together."""
    return "\n".join((files("ars.panel") / "static" / each).read_text("utf-8") for each in names)


def markup(element: Element) -> Markup:
    """Return the element as markup that is safe in a template, as ElementTree escapes its text."""
    return Markup(tostring(element, encoding="unicode"))


@cache
def _templates() -> Environment:
    found = Environment(
        loader=PackageLoader("ars.panel"), autoescape=True, undefined=StrictUndefined
    )
    found.trim_blocks = found.lstrip_blocks = True
    found.filters |= {"clock": clock, "number": "{:,.0f}".format}
    return found


def page(template: str, scripts: tuple[str, ...], **values: object) -> str:
    """Return a page as one HTML file, with its styles and scripts inside.

    Its content security policy lets no other script run.
    """
    style, script = static(*STYLES), static(*SHARED_SCRIPTS, *scripts) if scripts else ""
    policy = (
        f"default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; "
        f"connect-src 'self'; style-src {_digest(style)}; script-src {_digest(script)}"
    )
    return (
        _templates()
        .get_template(template)
        .render(
            policy=policy,
            style=Markup(style),
            script=Markup(script),
            key=[(markup(sample), text) for sample, text in key()],
            **values,
        )
    )


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
