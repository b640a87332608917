// The list of trains, the card of whatever is picked, the swings under way, and finding things.

const orderButtons = (list) =>
  list.map(({ label, words }) => html("button", { "data-order": JSON.stringify(words), "data-name": words.join(" ") }, label));

function tableOf({ title, head, rows }) {
  const choices = (list) => {
    const buttons = html("div", { class: "controls" }, orderButtons(list));
    return list.length > 3 ? html("details", {}, html("summary", {}, "Change"), buttons) : buttons;
  };
  return [
    html("h3", {}, title),
    html("table", {},
      html("thead", {}, html("tr", {}, head.map((text) => html("th", {}, text)))),
      html("tbody", {}, rows.map((row) =>
        html("tr", { "data-parts": row.parts?.join(" "), tabindex: row.parts?.length ? 0 : null },
          row.cells.map((text) => html("td", {}, text)),
          row.controls?.length > 0 && html("td", {}, choices(row.controls)))))),
  ];
}

function cardOf(card) {
  return [
    html("h2", {}, card.title),
    html("dl", { class: "facts" }, card.facts.map(([name, text]) => [html("dt", {}, name), html("dd", {}, text)])),
    html("div", { class: "controls" },
      (card.links ?? []).map(({ label, kind, name }) => html("button", { "data-kind": kind, "data-name": name }, label)),
      orderButtons(card.controls ?? [])),
    card.tables.filter(({ rows }) => rows.length).map(tableOf),
  ];
}

function showSwings(swings) {
  const signs = { done: "✓", now: "▶", next: "○" };
  show(byId("swings"), swings.map(([title, stages]) =>
    html("div", {}, title, html("ol", {}, stages.map(([text, state]) =>
      html("li", { class: state, "aria-current": state === "now" && "step" }, `${signs[state]} ${text}`))))));
}

// What the live panel and the report have in common.
class Desk {
  picked = { kind: "", name: "" };
  schematic = new Schematic();
  #trains = [];
  #cardParts = [];
  #pointedAt = null;
  #revealing = false;

  // `changed` is called when something else is picked. `findTrain` looks beyond those in view.
  constructor(changed, findTrain = () => null) {
    Object.assign(this, { changed, findTrain });
    document.addEventListener("click", ({ target }) => this.#clicked(target.closest("[data-kind]")));
    document.addEventListener("keydown", (event) => this.#key(event));
    byId("find").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#find(event.target.elements.name.value.trim());
    });
    for (const type of ["pointerover", "pointerleave", "focusin", "focusout"]) {
      byId("card").addEventListener(type, ({ target }) => {
        this.#pointedAt = /over|in$/.test(type) ? target.closest("[data-parts]") : null;
        this.#mark();
      });
    }
  }

  pick(kind, name) {
    this.picked = { kind, name };
    this.#revealing = true;
    byId("card").scrollTop = 0;
    this.changed();
  }

  #clicked(thing) {
    if (!thing) return;
    const { kind, name } = thing.dataset;
    const train = kind === "berth" && this.#trains.find(({ berth }) => berth === name);
    if (train) this.pick("train", train.key);
    else if (kind !== "berth") this.pick(kind, name);
  }

  #key(event) {
    if (document.querySelector("dialog[open]")) return;
    if (event.key === "Escape") {
      byId("key").open = false;
      this.pick("", "");
    } else if (event.key === "/" && !event.target.matches("input:not([type])")) {
      event.preventDefault();
      byId("find").elements.name.select();
    }
  }

  // A name alone, or with its kind in front where two things share it: "points 101".
  #find(text) {
    const is = (kind, name) => [name, `${kind} ${name}`].some((each) => each.toLowerCase() === text.toLowerCase());
    const train = this.#trains.find(({ headcode, key }) => is("train", headcode) || is("train", key));
    const thing = ["signal", "points", "section"]
      .flatMap((kind) => this.schematic.things(kind))
      .find(({ dataset }) => is(dataset.kind, dataset.name));
    const key = train?.key ?? (thing ? null : this.findTrain((name) => is("train", name)));
    if (key == null && !thing) return notice(`Nothing is called ${text}`);
    notice("");
    if (key == null) this.pick(thing.dataset.kind, thing.dataset.name);
    else this.pick("train", key);
    byId("card").focus({ preventScroll: true });
  }

  // `card` is null where what was picked has gone.
  show({ scene, swings, trains, card }) {
    const { kind, name } = this.picked;
    this.#trains = trains;
    this.schematic.paint(scene);
    showSwings(swings);
    this.#showTrains(kind === "train" ? name : null);
    show(byId("card"), card ? cardOf(card) : html("h2", {}, `The ${kind} ${name} is not on the layout now`));
    this.#cardParts = card?.parts ?? [];
    this.#mark();
    const berth = kind === "train" && trains.find(({ key }) => key === name)?.berth;
    const part = berth ? this.schematic.thing("berth", berth) : kind && this.schematic.thing(kind, name);
    this.schematic.outline(part && kind !== "section" ? part : null);
    if (part && this.#revealing) this.schematic.reveal(part);
    this.#revealing = false;
  }

  #mark() {
    const row = this.#pointedAt?.isConnected && this.#pointedAt.dataset.parts;
    this.schematic.mark(row ? row.split(" ") : this.#cardParts);
  }

  #showTrains(picked) {
    const rows = this.#trains.map(({ key, headcode, berth, late, doing, waiting }) =>
      html("tr", { class: waiting && "waiting", "aria-current": key === picked && "true" },
        html("td", {}, html("button", { "data-kind": "train", "data-name": key }, headcode)),
        [berth, late, (waiting ? "Waits: " : "") + doing].map((text) => html("td", {}, text))));
    const head = html("tr", {}, ["Train", "Berth", "Running", "Now"].map((text) => html("th", {}, text)));
    show(byId("trains"), rows.length ? html("table", {}, html("thead", {}, head), html("tbody", {}, rows)) : "None.");
    show(byId("names"), this.#trains.map(({ headcode }) => html("option", { value: headcode })));
  }
}
