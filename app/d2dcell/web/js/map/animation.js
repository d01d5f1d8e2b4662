// Positions arrive once a second. This moves the map smoothly from one set to the next.

import { REFRESH_MS } from "../data/feed.js";

const FRAME_MS = 50;
// A longer move, as a share of the map's width, is drawn as a jump. It is usually a new drop.
const LONGEST_MOVE = 1 / 4;

const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");
let moves = new Map();
let timer;

/**
 * Calls `draw` once a frame until every point has arrived. `draw` receives a function from a key
 * of `points` to its position in that frame. With a `widthM` of 0, everything jumps.
 */
export function animateTo(points, widthM, draw) {
  clearTimeout(timer);
  const now = performance.now();
  const longestM = reducedMotion.matches ? 0 : LONGEST_MOVE * widthM;
  const moveTo = (to, previous) => {
    if (previous && distance(previous.to, to) === 0) return previous;
    const from = previous ? positionAt(previous, now) : to;
    const isSmooth = previous && distance(from, to) < longestM;
    return { from, to, endsAt: isSmooth ? now + REFRESH_MS : now };
  };
  moves = new Map([...points].map(([key, to]) => [key, moveTo(to, moves.get(key))]));
  const drawFrame = () => {
    const time = performance.now();
    draw((key) => positionAt(moves.get(key), time));
    const isMoving = [...moves.values()].some(({ endsAt }) => endsAt > time);
    if (isMoving) timer = setTimeout(drawFrame, FRAME_MS);
  };
  drawFrame();
}

const distance = ([x1, y1], [x2, y2]) => Math.hypot(x2 - x1, y2 - y1);

function positionAt({ from, to, endsAt }, time) {
  const remaining = Math.max(endsAt - time, 0) / REFRESH_MS;
  return to.map((end, axis) => end + remaining * (from[axis] - end));
}
