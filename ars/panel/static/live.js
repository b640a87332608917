// Keeps the live panel up to date, and says plainly when it is not.

const POLL_EVERY = 250;
// A railway clock that has stood for this long is remarked on.
const STANDING = 15000;

const orders = new Orders();
const desk = new Desk(() => wake());
let wake = () => {};
let state = null;
// When the last answer was asked for, and when the railway's clock last moved.
let heard = Date.now();
let ticked = Date.now();
let denial = "";

async function refresh() {
  const [asked, picked] = [Date.now(), desk.picked];
  const next = await ask(`state?${new URLSearchParams(picked)}`);
  if (next.drawing !== state?.drawing) {
    const drawing = new DOMParser().parseFromString((await ask("schematic")).svg, "image/svg+xml");
    desk.schematic.adopt(document.importNode(drawing.documentElement, true));
  }
  if (next.time !== state?.time) ticked = asked;
  state = next;
  denial = "";
  if (picked !== desk.picked) return;
  desk.show(state);
  heard = asked;
  show(byId("title"), state.layout || "ARS");
  show(byId("clock"), state.time);
  show(byId("user"), state.user && state.user + (state.may_order ? "" : " (viewer)"));
  byId("sign-out").hidden = !sessionStorage.getItem("token");
  showLines();
}

// Alarms are acknowledged for this tab alone. Their numbers begin again when the daemon does.
function acknowledged() {
  const [epoch, number] = JSON.parse(sessionStorage.getItem("acknowledged") ?? "[]");
  return epoch === state.epoch ? number : 0;
}

function showLines() {
  const list = (lines, read) =>
    html("ul", { class: "lines" }, lines.map(([number, time, text]) =>
      html("li", { class: number > read && "unread" }, html("time", {}, time), number > read ? " NEW " : " ", text)));
  const unread = state.alarms.filter(([number]) => number > acknowledged()).length;
  show(byId("alarms"), state.alarms.length ? list(state.alarms, acknowledged()) : "None.");
  show(byId("standing"), state.standing.rows.length ? tableOf(state.standing) : "");
  show(byId("decisions"), list(state.decisions, Infinity));
  show(byId("acknowledge"), `Acknowledge ${unread}`);
  byId("acknowledge").hidden = !unread;
}

// It runs on a timer of its own, so a request that hangs cannot keep an old picture looking live.
function judge() {
  const lost = Boolean(denial) || Date.now() - heard > PATIENCE;
  const stale = lost || !state || Boolean(state.suspended);
  const was = state ? ` This picture is from ${state.time}.` : "";
  let warning = "";
  if (denial) warning = `Not signed in: ${denial}.${was}`;
  else if (lost) warning = `No connection to the daemon.${was}`;
  else if (state?.suspended) warning = `ARS is commanding nothing, and this picture may be out of date: ${state.suspended}`;
  else if (state && Date.now() - ticked > STANDING) warning = `The daemon's clock has stood at ${state.time}: no input has moved it.`;
  document.body.classList.toggle("stale", stale);
  document.title = `${stale ? "NOT LIVE: " : ""}${state?.layout || "ARS"}`;
  show(byId("link"), stale ? "NOT LIVE" : "Live");
  show(byId("warning"), warning);
  if (lost || !state) orders.bar("There is no connection.");
  else orders.bar(state.may_order ? "" : "Only a signaller may give an order.");
}

function signIn(why) {
  denial = why;
  show(byId("denial"), `The daemon says: ${why}.`);
  const dialog = byId("sign-in");
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
}

byId("sign-in").addEventListener("submit", ({ target }) => {
  sessionStorage.setItem("token", target.elements.token.value.trim());
  target.reset();
});
byId("sign-out").addEventListener("click", () => {
  sessionStorage.removeItem("token");
  location.reload();
});
byId("acknowledge").addEventListener("click", () => {
  sessionStorage.setItem("acknowledged", JSON.stringify([state.epoch, state.alarms[0][0]]));
  showLines();
});
document.addEventListener("visibilitychange", judge);
setInterval(judge, POLL_EVERY);

for (;;) {
  const picked = desk.picked;
  try {
    await refresh();
    judge();
  } catch (error) {
    if (error.status === 401 || error.status === 403) await signIn(error.message);
    else console.debug(error);
  }
  if (picked === desk.picked) {
    await new Promise((resolve) => setTimeout((wake = resolve), POLL_EVERY));
  }
}
