// The cell from above: the station, the CUs and the pairs, coloured by subchannel.

import { byId, hueClass, svg } from "./dom.js";
import { count, exact } from "./format.js";

const RADIUS = 190; // of the 400 units that the drawing is wide
const REACH = 24; // how near a click must come
const CROWD = 25;
const MAST = "M-5 9L0-3 5 9M-3.2 5h6.4M-4-7.5a5.5 5.5 0 0 0 0 7M4-7.5a5.5 5.5 0 0 1 0 7";

const map = byId("map");
let targets = [];

export function setUpMap(choose) {
  map.addEventListener("click", (event) => {
    const name = pairNear(event);
    if (name) choose(name);
  });
  map.addEventListener("pointermove", (event) => (map.parentElement.title = pairNear(event) ?? ""));
}

function pairNear({ clientX, clientY }) {
  const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(map.getScreenCTM().inverse());
  const distance = ({ point }) => Math.hypot(point[0] - x, point[1] - y);
  const near = targets.filter((target) => distance(target) < REACH);
  return near.sort((a, b) => distance(a) - distance(b))[0]?.name;
}

export function drawMap({ pairs, subchannels, radiusM }, chosen) {
  const placed = pairs.filter((pair) => pair.position);
  const cus = subchannels.filter((each) => each.position);
  const points = [...cus.map((cu) => cu.position), ...placed.flatMap(ends)];
  const farthestM = points.reduce((most, point) => Math.max(most, Math.hypot(...point)), 0);
  const scale = RADIUS / (Math.max(radiusM ?? 0, farthestM) || 1);
  const place = ([east, north]) => [east * scale, -north * scale];
  const sending = placed.filter((pair) => pair.fate === "sending");
  const [open, closed] = [cus.filter((cu) => cu.open), cus.filter((cu) => !cu.open)];
  const size = sending.length > CROWD ? 6.5 : 7.5;

  targets = placed.flatMap((pair) =>
    ends(pair).map((end) => ({ name: pair.name, point: place(end) })),
  );
  map.ariaLabel = `A map of the station, ${count(cus.length, "CU")} and ${count(placed.length, "pair")}`;
  map.replaceChildren(
    ground(radiusM ?? Number(farthestM.toPrecision(2)), scale),
    idlePairs(
      placed.filter((pair) => pair.fate !== "sending"),
      place,
    ),
    ...closed.map((cu) => cellularUser(cu, place)),
    ...open.map((cu) => line([0, 0], place(cu.position), `uplink ${hueClass(cu.index)}`)),
    ...sending.map((pair) => sendingPair(pair, place, size)),
    svg("circle", { class: "mast-ground", r: 14 }, svg("title", {}, "The base station")),
    svg("path", { class: "mast", d: MAST }),
    ...open.map((cu) => cellularUser(cu, place)),
    chosen.position ? choice(chosen, place) : "",
  );
}

const ends = ({ position }) => [position.dtx_m, position.drx_m];
const line = ([x1, y1], [x2, y2], name = "") => svg("line", { class: name, x1, y1, x2, y2 });
const dot = ([cx, cy], r, name = "") => svg("circle", { class: name, cx, cy, r });

function ground(radiusM, scale) {
  const r = radiusM * scale;
  const corner = r * Math.SQRT1_2 + 6;
  return svg(
    "g",
    {},
    svg("circle", { class: "ground", r }),
    svg("circle", { class: "range", r: r / 2 }),
    svg("text", { x: corner, y: corner + 8 }, `${exact(radiusM)} m`),
  );
}

function cellularUser({ index, open, position }, place) {
  const [x, y] = place(position);
  const side = open ? 21 : 15;
  return svg(
    "g",
    { class: `cu ${open ? hueClass(index) : "closed"}` },
    svg("title", {}, `The CU of subchannel ${index}, ${open ? "open" : "closed"}`),
    svg("rect", { x: x - side / 2, y: y - side / 2, width: side, height: side, rx: 4 }),
    svg("text", { x, y }, String(index)),
  );
}

/** Three paths for all of them, since there may be thousands. A stroke of no length is a dot. */
function idlePairs(pairs, place) {
  const links = pairs.map((pair) => ends(pair).map(place));
  const path = (name, step) => svg("path", { class: name, d: links.map(step).join("") });
  return svg(
    "g",
    { class: "idle" },
    path("link", ([from, to]) => `M${from}L${to}`),
    path("transmitter", ([from]) => `M${from}h0`),
    path("receiver", ([, to]) => `M${to}h0`),
  );
}

function sendingPair(pair, place, size) {
  const [from, to] = ends(pair).map(place);
  const { subchannel } = pair.grant;
  return svg(
    "g",
    { class: `sending ${hueClass(subchannel)}` },
    svg("title", {}, `${pair.name}, on subchannel ${subchannel}`),
    line(from, to),
    dot(to, size / 2.3),
    dot(from, size),
    svg(
      "text",
      { x: from[0], y: from[1], "font-size": subchannel < 10 ? 10 : 8 },
      String(subchannel),
    ),
  );
}

function choice(pair, place) {
  const [from, to] = ends(pair).map(place);
  const [x, y] = [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];
  const r = Math.hypot(from[0] - x, from[1] - y) + 11;
  const side = x > 0 ? -1 : 1; // the name goes towards the middle, where there is room
  const label = { x: x + side * (r + 4), y: y + 4, "text-anchor": side > 0 ? "start" : "end" };
  return svg("g", { class: "chosen" }, dot([x, y], r), svg("text", label, pair.name));
}
