// Positions come once a second. This moves the map from each to the next.

import { REFRESH_MS } from "./feed.js";

const FRAME_MS = 50;
const LONGEST_GLIDE = 1 / 4; // of the map's width: farther is a jump, as into another drop

const stillness = matchMedia("(prefers-reduced-motion: reduce)");
let trips = new Map();
let timer;

/** Calls `draw` with a function from each key to its point, until all have arrived. */
export function glideTo(points, widthM, draw) {
  clearTimeout(timer);
  const now = performance.now();
  const farthestM = stillness.matches ? 0 : LONGEST_GLIDE * widthM;
  const tripTo = (to, earlier) => {
    if (earlier && distance(earlier.to, to) === 0) return earlier;
    const from = earlier ? reached(earlier, now) : to;
    return { from, to, endsAt: earlier && distance(from, to) < farthestM ? now + REFRESH_MS : now };
  };
  trips = new Map([...points].map(([key, to]) => [key, tripTo(to, trips.get(key))]));
  const frame = () => {
    const at = performance.now();
    draw((key) => reached(trips.get(key), at));
    if ([...trips.values()].some(({ endsAt }) => endsAt > at)) timer = setTimeout(frame, FRAME_MS);
  };
  frame();
}

const distance = ([x1, y1], [x2, y2]) => Math.hypot(x2 - x1, y2 - y1);

function reached({ from, to, endsAt }, at) {
  const left = Math.max(endsAt - at, 0) / REFRESH_MS;
  return to.map((end, axis) => end + left * (from[axis] - end));
}
