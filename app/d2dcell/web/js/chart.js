// A small line chart over slots, with its present figure and a dashed limit.

import { html, setText, svg } from "./dom.js";
import { exact, whole } from "./format.js";

const MARGIN = { left: 26, top: 12, bottom: 15 };
const NAME_ROOM_PX = 48;

export class Chart {
  #figure = html("span", {});
  #caption = html("p", { class: "hint" });
  #plot = svg("svg", { "aria-hidden": true });
  #shown = null;

  constructor(id, title, unit) {
    const figure = html("p", { class: "figure" }, this.#figure, html("small", {}, ` ${unit}`));
    const frame = html("div", { class: "plot" }, this.#plot);
    const header = html("header", {}, html("h2", {}, title), figure);
    this.element = html("article", { id, class: "card chart" }, header, this.#caption, frame);
    new ResizeObserver(([{ contentRect }]) => {
      this.size = contentRect;
      if (this.#shown) this.draw(this.#shown);
    }).observe(frame);
  }

  /** `values` and `limits` are lists of curves of [slot, value]; `top` fixes the scale. */
  draw(shown) {
    this.#shown = shown;
    setText(this.#figure, shown.figure);
    setText(this.#caption, shown.caption);
    if (this.size?.width) this.#plot.replaceChildren(...marks(shown, this.size));
  }
}

function marks(shown, { width, height }) {
  const { first, last, changes, values, limits = [], limitName } = shown;
  if (first === undefined) return [];
  const highest = Math.max(...[...values, ...limits].flat().map(([, value]) => value), 0);
  const top = shown.top ?? roundUp(highest);
  const floor = height - MARGIN.bottom;
  const x = (slot) => MARGIN.left + ((width - MARGIN.left) * (slot - first)) / (last - first || 1);
  const y = (value) => floor - ((floor - MARGIN.top) * value) / top;
  const path = (curve) => `M${curve.map(([slot, value]) => `${x(slot)} ${y(value)}`).join("L")}h0`;
  const area = (curve) => `${path(curve)}V${floor}H${x(curve[0][0])}z`;
  const text = (words, at, anchor) => svg("text", { ...at, "text-anchor": anchor }, words);
  const curves = (list, name, shape) =>
    list
      .filter((curve) => curve.length)
      .map((curve) => svg("path", { class: name, d: shape(curve) }));

  const grid = [0, top / 2, top].flatMap((value) => [
    svg("path", { class: "grid", d: `M${MARGIN.left} ${y(value)}H${width}` }),
    text(exact(value), { x: MARGIN.left - 5, y: y(value) + 3 }, "end"),
  ]);
  const changed = changes.flatMap(({ slot, name }, i) => {
    const crowded = i + 1 < changes.length && x(changes[i + 1].slot) - x(slot) < NAME_ROOM_PX;
    const anchor = x(slot) > width - NAME_ROOM_PX / 2 ? "end" : "middle";
    return [
      svg("path", { class: "change", d: `M${x(slot)} ${MARGIN.top}V${floor}` }),
      crowded ? "" : text(name, { x: x(slot), y: MARGIN.top - 4 }, anchor),
    ];
  });
  const end = limits.flat().at(-1);
  const underName = limits.flat().filter(([slot]) => x(end[0]) - x(slot) < NAME_ROOM_PX);
  const nameY = y(Math.max(...underName.map(([, value]) => value))) - 5;
  return [
    ...grid,
    ...changed,
    ...curves(values, "area", area),
    ...curves(values, "value", path),
    ...curves(limits, "limit", path),
    end && x(end[0]) > 2 * NAME_ROOM_PX
      ? text(limitName, { class: "limit-name", x: x(end[0]), y: nameY }, "end")
      : "",
    text(`slot ${whole(first)}`, { x: MARGIN.left, y: height - 1 }, "start"),
    text(whole(last), { x: width, y: height - 1 }, "end"),
  ];
}

/** A round number, with a round half, that leaves room above `value`. */
function roundUp(value) {
  const wanted = 1.15 * value || 1;
  const decade = 10 ** Math.floor(Math.log10(wanted));
  return decade * [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10].find((step) => step * decade >= wanted);
}
