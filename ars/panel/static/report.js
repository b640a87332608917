// Runs a replay's report: the time slider, and all that follows it.

const data = await unpack(byId("data").textContent);
const film = new Film(data.film);
const services = new Map(data.services.map((service) => [service.id, service]));
const slider = byId("slider");
const [first, last] = [Number(slider.min), Number(slider.max)];
const desk = new Desk(() => seek(now), findTrain);
const graphs = new Graphs(data, seek);
let now = first;
let playing = null;

function seek(time) {
  now = Math.min(Math.max(time, first), last);
  const second = Math.floor(now);
  const [scene, trains, frame] = [{}, [], film.at(second)];
  for (const [key, value] of frame) {
    if (key.startsWith("train:")) trains.push(trainRow(key.slice("train:".length), value));
    else if (/^[a-z]\d+$/.test(key)) scene[key] = value;
  }
  slider.value = second;
  slider.setAttribute("aria-valuetext", clock(second));
  if (!playing || document.activeElement !== byId("time")) byId("time").value = clock(second);
  desk.show({ scene, trains, swings: frame.get("swings") ?? [], card: card(frame, trains) });
  graphs.show(now, desk.picked.kind === "train" ? desk.picked.name : null, first, last);
}

function lateBy(seconds) {
  return seconds < 30 ? "on time" : `${Math.round(seconds / 30) / 2} min late`;
}

// A train's lateness is that at its last timed point, or how overdue it is at the next if that is more.
function trainRow(key, [headcode, berth, doing, waiting, others]) {
  const timings = (services.get(key)?.timings ?? []).filter(([, , , booked]) => booked != null);
  const kept = ([, , , , actual]) => actual != null && actual <= now;
  const [timed, next] = [timings.findLast(kept), timings.find((each) => !kept(each))];
  const late = [...(timed ? [timed[4] - timed[3]] : []), ...(next && next[3] < now ? [now - next[3]] : [])];
  return { key, headcode, berth, doing, waiting, others, late: late.length ? lateBy(Math.max(...late)) : "" };
}

function card(frame, trains) {
  const { kind, name } = desk.picked;
  if (kind === "train") return trainCard(services.get(name), trains.find(({ key }) => key === name));
  if (!kind) return { title: "Details", facts: [["To see more", "pick a train or a signal"]], tables: [] };
  const state = (part) => frame.get(part?.id)?.[0].replaceAll("_", " ");
  const parts = desk.schematic.things(kind).filter(({ dataset }) => dataset.name === name);
  if (kind === "signal") {
    const rows = JSON.parse(frame.get(`overlaps:${name}`) ?? "[]");
    const table = { title: frame.get(`choice:${name}`), head: ["Overlap", "Result", "Why"], rows };
    const facts = [["Aspect", state(parts[0])], ...(rows.length ? [] : [["Overlap", "none has been chosen beyond it"]])];
    return { title: `Signal ${name}`, facts, tables: [table] };
  }
  if (kind === "points") return { title: `Points ${name}`, facts: [["State", state(parts[0]) ?? "detected"]], tables: [] };
  const occupied = parts.some((part) => state(part) === "occupied");
  const dots = parts.map(({ id }) => id.replace("t", "n"));
  return { title: `Section ${name}`, facts: [["State", occupied ? "occupied" : "clear"]], tables: [], parts: dots };
}

function trainCard(service, train) {
  if (!service && !train) return null;
  const rows = (service?.timings ?? []).map(([place, platform, event, booked, actual]) => ({
    cells: [place, platform, event, booked == null ? "" : clock(booked), ...(actual == null ? ["never", ""] : [clock(actual), booked == null ? "" : lateBy(actual - booked)])],
  }));
  return {
    title: `Train ${(train ?? service).headcode}`,
    facts: train ? [["Now", train.doing], ["Berth", train.berth]] : [["Now", "it is not on the layout"]],
    links: (train?.others ?? []).map((id) => ({ label: `Waits for ${services.get(id)?.headcode ?? id}`, kind: "train", name: id })),
    tables: [{ title: "As it ran", head: ["Place", "Platform", "", "Booked", "Actual", ""], rows }],
  };
}

// A train that is not running now: go to the nearest time at which one of that name was.
function findTrain(matches) {
  const middle = ({ actual }) => (actual[0] + actual.at(-2)) / 2;
  const [found] = data.services
    .filter(({ id, headcode, actual }) => actual.length && (matches(id) || matches(headcode)))
    .sort((one, other) => Math.abs(middle(one) - now) - Math.abs(middle(other) - now));
  if (found) now = middle(found);
  return found?.id;
}

function play(on) {
  clearInterval(playing);
  playing = on && setInterval(() => {
    seek(now + Number(byId("speed").value) / 10);
    if (now >= last) play(false);
  }, 100);
  byId("play").textContent = on ? "Pause" : "Play";
}

function seekTo(text) {
  const [, hours, minutes, seconds = 0] = text.trim().match(/^(\d{1,2})[:.]?([0-5]\d)(?:[:.]([0-5]\d))?$/) ?? [];
  if (hours === undefined) notice("Write a time such as 08:30");
  seek(hours === undefined ? now : hours * 3600 + minutes * 60 + Number(seconds));
}

slider.addEventListener("input", () => seek(Number(slider.value)));
slider.addEventListener("keydown", (event) => {
  const minutes = { PageUp: 1, PageDown: -1 }[event.key];
  if (!minutes) return;
  event.preventDefault();
  seek(now + 60 * minutes);
});
byId("time").addEventListener("change", ({ target }) => seekTo(target.value));
byId("play").addEventListener("click", () => play(!playing));
for (const id of ["span", "ends"]) byId(id).addEventListener("change", () => seek(now));
addEventListener("resize", () => seek(now));
addEventListener("hashchange", () => /^#\d/.test(location.hash) && seekTo(location.hash.slice(1)));
// This comes before the desk's own listener, so that a train is picked at the time it was there.
document.addEventListener("click", ({ target }) => {
  const jump = target.closest("[data-jump]");
  if (!jump) return;
  if (jump.dataset.time) seek(Number(jump.dataset.time));
  byId("stage").scrollIntoView();
}, { capture: true });

desk.schematic.adopt(byId("viewport").firstElementChild);
if (/^#\d/.test(location.hash)) seekTo(location.hash.slice(1));
else seek(first);
document.body.classList.add("ready");
