// Paints scenes on the schematic, and pans and zooms it.

// Scales: the least at which headcodes can be read, where a layout too large for that starts, and the most.
const [LEGIBLE, COMFORTABLE, LARGEST] = [0.5, 0.7, 4];
// How many pixels past its edge the drawing can be moved.
const OVERRUN = 100;

class Schematic {
  #viewport = byId("viewport");
  #root = null;
  #scene = {};
  #marked = [];
  #picked = null;
  // The middle of the view, and its scale. Until the user moves it, it follows the window's size.
  #view = { x: 0, y: 0, scale: 1 };
  #moved = false;

  constructor() {
    const viewport = this.#viewport;
    new ResizeObserver(() => (this.#moved ? this.#look({}) : this.#start())).observe(viewport);
    viewport.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    viewport.addEventListener("pointerdown", (event) => this.#drag(event));
    viewport.addEventListener("keydown", (event) => this.#key(event));
    viewport.addEventListener("focusin", ({ target }) => {
      if (target !== viewport && target.matches(":focus-visible")) this.reveal(target);
    });
    for (const button of document.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => this.#zoom(button.dataset.zoom));
    }
    byId("named").addEventListener("change", ({ target }) => {
      this.#root?.classList.toggle("named", target.checked);
    });
  }

  adopt(root) {
    const { x, y, width, height } = root.viewBox.baseVal;
    this.#viewport.replaceChildren(root);
    this.#root = root;
    this.whole = { x, y, width, height };
    this.#scene = {};
    byId("named").checked = root.classList.contains("named");
    for (const signal of this.things("signal")) {
      signal.setAttribute("tabindex", 0);
      signal.setAttribute("role", "button");
    }
    this.#moved = false;
    this.#start();
  }

  things(kind) {
    return [...(this.#root?.querySelectorAll(`[id][data-kind=${kind}]`) ?? [])];
  }

  thing(kind, name) {
    return this.things(kind).find((each) => each.dataset.name === name);
  }

  // A scene gives the class and text of each part that is not as it was drawn.
  paint(scene) {
    for (const id of new Set([...Object.keys(this.#scene), ...Object.keys(scene)])) {
      const [classes, text] = scene[id] ?? ["", ""];
      const [hadClasses, hadText] = this.#scene[id] ?? ["", ""];
      if (classes === hadClasses && text === hadText) continue;
      const part = byId(id);
      part.setAttribute("class", classes + (part === this.#picked ? " picked" : ""));
      if (text !== hadText) part.querySelector(".value").textContent = text;
    }
    this.#scene = scene;
  }

  // Shades the track that a card, or one of its rows, is about.
  mark(ids) {
    if (String(ids) === String(this.#marked)) return;
    this.#marked.forEach((id) => byId(id)?.removeAttribute("data-shown"));
    ids.forEach((id) => byId(id)?.setAttribute("data-shown", ""));
    this.#marked = ids;
  }

  outline(part) {
    if (part === this.#picked) return;
    this.#picked?.classList.remove("picked");
    part?.classList.add("picked");
    this.#picked = part;
  }

  // Brings a part into view, at a size that can be read.
  reveal(part) {
    const { x, y, width, height } = part.getBBox();
    const [at, frame] = [part, this.#viewport].map((each) => each.getBoundingClientRect());
    const inside = at.left > frame.left && at.right < frame.right && at.top > frame.top && at.bottom < frame.bottom;
    if (inside && this.#view.scale >= LEGIBLE) return;
    this.#move({ x: x + width / 2, y: y + height / 2, scale: Math.max(this.#view.scale, 1) });
  }

  get #fitting() {
    const { clientWidth, clientHeight } = this.#viewport;
    return Math.min(clientWidth / this.whole.width, clientHeight / this.whole.height, 1.6);
  }

  #start() {
    if (!this.#root) return;
    const { x, y, width, height } = this.whole;
    const scale = this.#fitting >= LEGIBLE ? this.#fitting : COMFORTABLE;
    const across = Math.min(width, this.#viewport.clientWidth / scale);
    this.#look({ x: x + across / 2, y: y + height / 2, scale });
  }

  #move(change) {
    this.#moved = true;
    this.#look(change);
  }

  #look(change) {
    if (!this.#root) return;
    const view = Object.assign(this.#view, change);
    const width = this.#viewport.clientWidth / view.scale;
    const height = this.#viewport.clientHeight / view.scale;
    const within = (middle, start, whole, seen) => {
      const play = Math.abs(whole - seen) / 2 + OVERRUN / view.scale;
      return Math.min(Math.max(middle, start + whole / 2 - play), start + whole / 2 + play);
    };
    view.x = within(view.x, this.whole.x, this.whole.width, width);
    view.y = within(view.y, this.whole.y, this.whole.height, height);
    if (width > 0 && height > 0) {
      this.#root.setAttribute("viewBox", `${view.x - width / 2} ${view.y - height / 2} ${width} ${height}`);
    }
  }

  #zoom(how) {
    if (!this.#root) return;
    const { x, y, width, height } = this.whole;
    if (how === "fit") this.#move({ x: x + width / 2, y: y + height / 2, scale: this.#fitting });
    else this.#scaleBy(how === "in" ? 1.4 : 1 / 1.4, 0, 0);
  }

  // The point that is so many pixels from the middle stays where it is.
  #scaleBy(factor, right, down) {
    const { x, y, scale: before } = this.#view;
    const scale = Math.min(Math.max(before * factor, this.#fitting / 2), LARGEST);
    const shift = 1 / before - 1 / scale;
    this.#move({ x: x + right * shift, y: y + down * shift, scale });
  }

  #pan(right, down) {
    const { x, y, scale } = this.#view;
    this.#move({ x: x + right / scale, y: y + down / scale });
  }

  #wheel(event) {
    // A page that scrolls keeps its wheel, until the schematic is clicked or Ctrl is held.
    const scrolls = document.documentElement.scrollHeight > innerHeight + 1;
    if (!this.#root || (scrolls && !event.ctrlKey && !this.#viewport.matches(":focus-within"))) return;
    event.preventDefault();
    const { left, top, width, height } = this.#viewport.getBoundingClientRect();
    const factor = Math.exp(-event.deltaY / (event.deltaMode ? 20 : 500));
    this.#scaleBy(factor, event.clientX - left - width / 2, event.clientY - top - height / 2);
  }

  #drag(down) {
    if (down.button) return;
    const over = new AbortController();
    let last = down;
    const moved = (event) => {
      const [right, lower] = [last.clientX - event.clientX, last.clientY - event.clientY];
      if (last === down && Math.hypot(right, lower) < 5) return;
      // Once it is captured, letting go is no longer a click on whatever lies under it.
      this.#viewport.setPointerCapture(down.pointerId);
      this.#pan(right, lower);
      last = event;
    };
    addEventListener("pointermove", moved, { signal: over.signal });
    for (const end of ["pointerup", "pointercancel"]) {
      addEventListener(end, () => over.abort(), { signal: over.signal });
    }
  }

  #key(event) {
    const step = { ArrowLeft: [-90, 0], ArrowRight: [90, 0], ArrowUp: [0, -90], ArrowDown: [0, 90] }[event.key];
    const zoom = { "+": "in", "=": "in", "-": "out", 0: "fit" }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (step) this.#pan(...step);
    else if (zoom) this.#zoom(zoom);
    else if (event.key === "Enter" || event.key === " ") {
      event.target.dispatchEvent(new MouseEvent("click", { bubbles: true }));
    } else return;
    event.preventDefault();
  }
}
