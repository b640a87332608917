// The time-distance graph and the platform chart, for the part of the day that is being looked at.

const LETTER = 6.7;
const AXIS = 20;

function pairs(flat) {
  return flat.flatMap((value, index) => (index % 2 ? [] : [[value, flat[index + 1]]]));
}

class Graphs {
  #data;
  #services;
  #drawn = "";

  // `seek` is given the time at which a chart is clicked, where there is no train.
  constructor(data, seek) {
    this.#data = data;
    this.#services = data.services.map((each) => ({ ...each, booked: pairs(each.booked), actual: pairs(each.actual) }));
    this.headcodes = new Map(data.services.map(({ id, headcode }) => [id, headcode]));
    const names = [...data.platforms, ...data.places.map(([name]) => name)];
    this.left = Math.min(Math.max(...names.map((name) => name.length), 4), 28) * LETTER + 14;
    // An hour of a busy railway is too dense to read.
    const starts = this.#services.flatMap(({ actual }) => actual.slice(0, 1).map(([time]) => Math.floor(time / 3600)));
    const busiest = Math.max(0, ...[...new Set(starts)].map((hour) => starts.filter((each) => each === hour).length));
    byId("span").value = busiest > 60 ? 900 : busiest > 30 ? 1800 : 3600;
    for (const ends of new Set(data.services.map((each) => each.ends).sort())) {
      if (ends) byId("ends").append(html("option", { value: ends }, ends));
    }
    for (const chart of [byId("graph"), byId("platforms")]) {
      chart.addEventListener("click", ({ target, clientX }) => {
        const share = (clientX - chart.getBoundingClientRect().left - this.left) / (this.width - this.left);
        if (share >= 0 && !target.closest("[data-kind]")) seek(this.from + share * (this.to - this.from));
      });
    }
  }

  x(time) {
    return this.left + ((time - this.from) / (this.to - this.from)) * (this.width - this.left);
  }

  // The window moves on only when the time leaves it, so that playing does not redraw the charts.
  show(time, picked, first, last) {
    const span = Number(byId("span").value);
    if (!(time >= this.from && time <= this.to && span === this.to - this.from)) {
      this.from = Math.floor(Math.max(Math.min(time - span / 3, last - span + 59), first) / 60) * 60;
      this.to = this.from + span;
    }
    this.width = byId("graph").clientWidth;
    const wanted = JSON.stringify([this.from, span, this.width, byId("ends").value, picked]);
    if (wanted !== this.#drawn) {
      this.#drawn = wanted;
      this.#timeAndDistance(picked);
      this.#platforms(picked);
    }
    for (const cursor of document.querySelectorAll(".cursor")) {
      cursor.setAttribute("transform", `translate(${this.x(time)})`);
    }
  }

  #frame(chart, height, rows, drawn) {
    const span = this.to - this.from;
    const step = [60, 120, 300, 600, 900, 1800, 3600].find((each) => (each / span) * this.width > 70) ?? 3600;
    const grid = [];
    for (let time = Math.ceil(this.from / step) * step; time < this.to - step / 3; time += step) {
      grid.push(svg("path", { class: "grid", d: `M${this.x(time)},${AXIS}V${height}` }));
      grid.push(svg("text", { x: this.x(time), y: 13, "text-anchor": "middle" }, clock(time).slice(0, 5)));
    }
    let below = 0;
    for (const [name, y] of rows) {
      below = Math.max(y + 4, below + 12);
      grid.push(svg("path", { class: "grid", d: `M${this.left},${y}H${this.width}` }));
      grid.push(svg("text", { x: this.left - 6, y: below, "text-anchor": "end" }, name.slice(0, 28)));
    }
    const area = { x: this.left, width: this.width - this.left, height };
    chart.setAttribute("height", height);
    chart.replaceChildren(
      ...grid,
      svg("svg", { ...area, viewBox: `${area.x} 0 ${area.width} ${height}` }, drawn),
      svg("path", { class: "cursor", d: `M0,${AXIS}V${height}` }));
  }

  #timeAndDistance(picked) {
    const ends = byId("ends").value;
    const chosen = this.#services.filter((each) => !ends || each.ends === ends);
    let [least, most] = [Infinity, -Infinity];
    for (const [, metres] of chosen.flatMap((each) => [...each.actual, ...each.booked])) {
      [least, most] = [Math.min(least, metres), Math.max(most, metres)];
    }
    const height = 460;
    const y = (metres) => AXIS + 16 + ((metres - least) / (most - least || 1)) * (height - AXIS - 32);
    const path = (points) => points.map(([time, metres], index) =>
      `${index ? "L" : "M"}${this.x(time).toFixed(1)},${y(metres).toFixed(1)}`).join("");
    const inView = (points) => points.length && points[0][0] <= this.to && points.at(-1)[0] >= this.from;
    const labels = [];
    const lines = chosen
      .filter((each) => inView(each.actual) || inView(each.booked))
      .sort((one, other) => (other.id === picked) - (one.id === picked))
      .map(({ id, headcode, actual, booked }) =>
        svg("g", { "data-kind": "train", "data-name": id, class: id === picked && "picked" },
          svg("title", {}, headcode),
          svg("path", { class: "booked", d: path(booked) }),
          svg("path", { class: "reach", d: path(actual) }),
          svg("path", { class: "actual", d: path(actual) }),
          this.#label(headcode, actual.map(([time, metres]) => [this.x(time), y(metres)]), labels)));
    const rows = this.#data.places
      .filter(([, metres]) => metres >= least - 20 && metres <= most + 20)
      .map(([name, metres]) => [name, y(metres)])
      .sort((one, other) => one[1] - other[1]);
    this.#frame(byId("graph"), height, rows, lines.reverse());
  }

  // Beside the line, where no other label is. A line with no such place has only its tooltip.
  #label(text, points, taken) {
    const width = text.length * LETTER + 4;
    for (const [index, [x, y]] of points.slice(1).entries()) {
      const [lastX, lastY] = points[index];
      const at = [(x + lastX) / 2 + 4, (y + lastY) / 2];
      const fits = Math.abs(y - lastY) > 14 && at[0] > this.left && at[0] + width < this.width;
      if (fits && taken.every(([left, top, wide]) => Math.abs(top - at[1]) > 13 || left > at[0] + width || at[0] > left + wide)) {
        taken.push([...at, width]);
        return svg("text", { x: at[0], y: at[1] }, text);
      }
    }
    return null;
  }

  #platforms(picked) {
    const { platforms, stays, planned } = this.#data;
    const y = (row) => AXIS + 14 + row * 24;
    const inView = ([, start, end]) => start <= this.to && end >= this.from;
    const bars = stays.filter(inView).map(([row, start, end, services]) => {
      const [left, right] = [Math.max(this.x(start), this.left), Math.min(this.x(end), this.width)];
      const names = services.map((id) => this.headcodes.get(id));
      const text = [names.join(" › "), names.at(-1)].find((each) => each.length * LETTER + 4 < right - left);
      return svg("g", { class: `stay${services.includes(picked) ? " picked" : ""}`, "data-kind": "train", "data-name": services.at(-1) },
        svg("title", {}, `${names.join(" › ")}, ${clock(start)} to ${clock(end)}`),
        svg("rect", { x: left, y: y(row) - 8, width: Math.max(right - left, 1), height: 15 }),
        text && svg("text", { x: left + 3, y: y(row) + 4 }, text));
    });
    const lines = planned.filter(inView).map(([row, start, end, services]) =>
      svg("path", { class: `planned${services.includes(picked) ? " picked" : ""}`, d: `M${this.x(start) - 1},${y(row) + 11}H${this.x(end) + 1}` },
        svg("title", {}, `${this.headcodes.get(services[0])} is booked here from ${clock(start)} to ${clock(end)}`)));
    this.#frame(byId("platforms"), y(platforms.length) - 6, platforms.map((name, row) => [name, y(row)]), [bars, lines]);
  }
}
