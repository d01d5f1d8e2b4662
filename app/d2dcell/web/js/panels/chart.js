// A small line chart over slots, with its latest value and an optional dashed limit.

import { html, setText, svg } from "../dom.js";
import { exact, grouped } from "../format.js";

const MARGIN = { left: 26, top: 12, bottom: 15 };
const LABEL_WIDTH_PX = 60;

export class Chart {
  #title = html("h2", {});
  #number = html("span", {});
  #unit = html("small", {});
  #caption = html("p", { class: "hint" });
  #plot = svg("svg", { "aria-hidden": true });
  #content = null;
  #size = null;

  constructor(id) {
    const latest = html("p", { class: "latest" }, this.#number, " ", this.#unit);
    const header = html("header", {}, this.#title, latest);
    const frame = html("div", { class: "plot" }, this.#plot);
    this.element = html("article", { id, class: "card chart" }, header, this.#caption, frame);
    new ResizeObserver(([{ contentRect }]) => {
      this.#size = contentRect;
      if (this.#content) this.draw(this.#content);
    }).observe(frame);
  }

  /** `curves` and `limits` are lists of curves of [slot, value]. `top` fixes the scale. */
  draw(content) {
    this.#content = content;
    this.#title.title = content.description;
    setText(this.#title, content.title);
    setText(this.#number, content.number);
    setText(this.#unit, content.unit);
    setText(this.#caption, content.caption);
    if (this.#size?.width) this.#plot.replaceChildren(...shapesOf(content, this.#size));
  }
}

function shapesOf(content, { width, height }) {
  const { first, last, changes, curves, limits = [], limitName } = content;
  if (first === undefined) return [];
  const highest = Math.max(...[...curves, ...limits].flat().map(([, value]) => value), 0);
  const top = content.top ?? roundUp(highest);
  const floor = height - MARGIN.bottom;
  const x = (slot) => MARGIN.left + ((width - MARGIN.left) * (slot - first)) / (last - first || 1);
  const y = (value) => floor - ((floor - MARGIN.top) * value) / top;
  const line = (curve) => `M${curve.map(([slot, value]) => `${x(slot)} ${y(value)}`).join("L")}h0`;
  const area = (curve) => `${line(curve)}V${floor}H${x(curve[0][0])}z`;
  const text = (words, at, anchor) => svg("text", { ...at, "text-anchor": anchor }, words);
  const paths = (list, name, shape) =>
    list
      .filter((curve) => curve.length)
      .map((curve) => svg("path", { class: name, d: shape(curve) }));

  const grid = [0, top / 2, top].flatMap((value) => [
    svg("path", { class: "grid", d: `M${MARGIN.left} ${y(value)}H${width}` }),
    text(exact(value), { x: MARGIN.left - 5, y: y(value) + 3 }, "end"),
  ]);
  const changeLines = changes.flatMap(({ slot, change }, i) => {
    const next = changes[i + 1];
    const isCrowded = next && x(next.slot) - x(slot) < LABEL_WIDTH_PX;
    const anchor = x(slot) > width - LABEL_WIDTH_PX / 2 ? "end" : "middle";
    return [
      svg("path", { class: "change", d: `M${x(slot)} ${MARGIN.top}V${floor}` }),
      isCrowded ? "" : text(change, { x: x(slot), y: MARGIN.top - 4 }, anchor),
    ];
  });
  const limitLabel = () => {
    const end = limits.flat().at(-1);
    if (!end || x(end[0]) < 1.5 * LABEL_WIDTH_PX) return "";
    const below = limits.flat().filter(([slot]) => x(end[0]) - x(slot) < LABEL_WIDTH_PX);
    const labelY = y(Math.max(...below.map(([, value]) => value))) - 4;
    // Stay below the labels of changes, which run along the top.
    const at = { x: x(end[0]), y: Math.max(labelY, MARGIN.top + 7) };
    return text(limitName, { class: "limit-name", ...at }, "end");
  };
  return [
    ...grid,
    ...changeLines,
    ...paths(curves, "area", area),
    ...paths(curves, "value", line),
    ...paths(limits, "limit", line),
    limitLabel(),
    text(`slot ${grouped(first)}`, { x: MARGIN.left, y: height - 1 }, "start"),
    text(grouped(last), { x: width, y: height - 1 }, "end"),
  ];
}

/** A round number above `value`, whose half is round too. */
function roundUp(value) {
  const wanted = 1.15 * value || 1;
  const decade = 10 ** Math.floor(Math.log10(wanted));
  return decade * [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10].find((step) => step * decade >= wanted);
}
