// The map's background and scale: the cell's disc, or a grid where the cell has no round edge.

import { svg } from "../dom.js";
import { exact } from "../format.js";

const HALF_WIDTH = 190; // the whole drawing is 400 units wide
const OVERHANG = 1.15; // a transmitter may stand outside the disc that its receiver is in

let extent = {};

/**
 * Returns the background's `element`, its `widthM`, the text and position of its `scaleLabel`, and
 * `project`, which turns metres east and north of the station into the drawing's units.
 */
export function backgroundOf(uid, radiusM, pointsM) {
  // The extent only grows, so that the background stays still under devices that move.
  if (extent.uid !== uid || extent.radiusM !== radiusM)
    extent = { uid, radiusM, farthestM: 0, low: [0, 0], high: [0, 0] };
  for (const point of pointsM) {
    extent.farthestM = Math.max(extent.farthestM, Math.hypot(...point));
    extent.low = extent.low.map((least, axis) => Math.min(least, point[axis]));
    extent.high = extent.high.map((most, axis) => Math.max(most, point[axis]));
  }
  return radiusM && extent.farthestM <= OVERHANG * radiusM ? disc(extent) : grid(extent);
}

function disc({ radiusM, farthestM }) {
  const scale = HALF_WIDTH / Math.max(radiusM, farthestM / 1.05);
  const r = radiusM * scale;
  const corner = r * Math.SQRT1_2 + 6;
  return {
    widthM: 2 * radiusM,
    project: ([east, north]) => [east * scale, -north * scale],
    element: svg(
      "g",
      {},
      svg("circle", { class: "background", r }),
      svg("circle", { class: "range", r: r / 2 }),
    ),
    scaleLabel: { text: `${exact(radiusM)} m`, left: corner, y: corner + 5 },
  };
}

/** Whole squares of a round size, with a margin around the outermost device. */
function grid({ low, high }) {
  const spanM = Math.max(high[0] - low[0], high[1] - low[1], 1);
  const decade = 10 ** Math.floor(Math.log10(spanM / 10));
  const stepM = decade * [1, 2, 5, 10].find((step) => step * decade >= spanM / 10);
  const [west, south] = low.map((least) => stepM * Math.floor(least / stepM - 0.2));
  const [east, north] = high.map((most) => stepM * Math.ceil(most / stepM + 0.2));
  const widthM = Math.max(east - west, north - south);
  const scale = (2 * HALF_WIDTH) / widthM;
  const project = ([x, y]) => [(x - (west + east) / 2) * scale, ((south + north) / 2 - y) * scale];
  const [left, top] = project([west, north]);
  const [right, bottom] = project([east, south]);
  const step = stepM * scale;
  const between = (from, to) =>
    Array.from({ length: Math.round((to - from) / step) - 1 }, (_, i) => from + (i + 1) * step);
  const lines = [
    ...between(left, right).map((x) => `M${x} ${top}V${bottom}`),
    ...between(top, bottom).map((y) => `M${left} ${y}H${right}`),
  ];
  const size = { width: right - left, height: bottom - top };
  const element = svg(
    "g",
    {},
    svg("rect", { class: "background", x: left, y: top, ...size, rx: 6 }),
    svg("path", { class: "range", d: lines.join("") }),
    svg("path", { class: "ruler", d: `M${left} ${bottom + 4}v4h${step}v-4` }),
  );
  const scaleLabel = { text: `${exact(stepM)} m`, left: left + step + 5, y: bottom + 8 };
  return { widthM, project, element, scaleLabel };
}
