// What the map is drawn on: the cell's disc, or a rectangle where the cell has no such edge.

import { svg } from "./dom.js";
import { exact } from "./format.js";

const HALF = 190; // of the 400 units that the drawing is wide
const OVERHANG = 1.15; // a transmitter may stand outside the disc that its receiver is in

let seen = {};

/** `place` turns metres east and north of the station into the drawing's units. */
export function groundOf(uid, radiusM, pointsM) {
  // The ground only ever grows, so that it stays still under devices that move.
  if (seen.uid !== uid || seen.radiusM !== radiusM)
    seen = { uid, radiusM, farthestM: 0, low: [0, 0], high: [0, 0] };
  for (const point of pointsM) {
    seen.farthestM = Math.max(seen.farthestM, Math.hypot(...point));
    seen.low = seen.low.map((least, axis) => Math.min(least, point[axis]));
    seen.high = seen.high.map((most, axis) => Math.max(most, point[axis]));
  }
  return radiusM && seen.farthestM <= OVERHANG * radiusM ? disc(radiusM) : rectangle(seen);
}

function disc(radiusM) {
  const scale = HALF / Math.max(radiusM, seen.farthestM / 1.05);
  const r = radiusM * scale;
  const corner = r * Math.SQRT1_2 + 6;
  return {
    widthM: 2 * radiusM,
    place: ([east, north]) => [east * scale, -north * scale],
    element: svg(
      "g",
      {},
      svg("circle", { class: "ground", r }),
      svg("circle", { class: "range", r: r / 2 }),
      svg("text", { x: corner, y: corner + 8 }, `${exact(radiusM)} m`),
    ),
  };
}

/** Whole squares of a round size, with room around the outermost device. */
function rectangle({ low, high }) {
  const spanM = Math.max(high[0] - low[0], high[1] - low[1], 1);
  const decade = 10 ** Math.floor(Math.log10(spanM / 10));
  const stepM = decade * [1, 2, 5, 10].find((step) => step * decade >= spanM / 10);
  const [west, south] = low.map((least) => stepM * Math.floor(least / stepM - 0.2));
  const [east, north] = high.map((most) => stepM * Math.ceil(most / stepM + 0.2));
  const widthM = Math.max(east - west, north - south);
  const scale = (2 * HALF) / widthM;
  const place = ([x, y]) => [(x - (west + east) / 2) * scale, ((south + north) / 2 - y) * scale];
  const [[left, top], [right, bottom]] = [place([west, north]), place([east, south])];
  const step = stepM * scale;
  const between = (from, to) =>
    Array.from({ length: Math.round((to - from) / step) - 1 }, (_, i) => from + (i + 1) * step);
  const grid = [
    ...between(left, right).map((x) => `M${x} ${top}V${bottom}`),
    ...between(top, bottom).map((y) => `M${left} ${y}H${right}`),
  ];
  const [width, height] = [right - left, bottom - top];
  const element = svg(
    "g",
    {},
    svg("rect", { class: "ground", x: left, y: top, width, height, rx: 6 }),
    svg("path", { class: "range", d: grid.join("") }),
    svg("path", { class: "ruler", d: `M${left} ${bottom + 4}v4h${step}v-4` }),
    svg("text", { x: left + step + 5, y: bottom + 11 }, `${exact(stepM)} m`),
  );
  return { widthM, place, element };
}
