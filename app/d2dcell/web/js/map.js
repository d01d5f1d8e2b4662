// The cell from above: the station, the CUs and the pairs, coloured by subchannel.

import { byId, hueClass, svg } from "./dom.js";
import { count, listed } from "./format.js";
import { glideTo } from "./glide.js";
import { groundOf } from "./ground.js";

const REACH = 24; // how near a click must come
const CROWD = 25;
const MOST_TAGS = 14;
const MAST = "M-5 9L0-3 5 9M-3.2 5h6.4M-4-7.5a5.5 5.5 0 0 0 0 7M4-7.5a5.5 5.5 0 0 1 0 7";

const map = byId("map");
let targets = [];

export function setUpMap(choose) {
  map.addEventListener("click", (event) => {
    const target = near(event).find(({ name }) => name);
    if (target) choose(target.name);
  });
  map.addEventListener("pointermove", (event) => {
    map.parentElement.title = near(event)[0]?.title ?? "";
  });
}

function near({ clientX, clientY }) {
  const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(map.getScreenCTM().inverse());
  const distance = ({ point }) => Math.hypot(point[0] - x, point[1] - y);
  const within = targets.filter((target) => distance(target) < REACH);
  return within.sort((a, b) => distance(a) - distance(b));
}

export function drawMap({ config, pairs, subchannels, radiusM }, chosen, { glide }) {
  const placed = pairs.filter((pair) => pair.position);
  const cus = subchannels.filter((each) => each.position);
  const placesM = new Map([
    ...cus.map(({ cu, position }) => [cu, position]),
    ...placed.flatMap(({ name, position }) => [
      [`${name} DTx`, position.dtx_m],
      [`${name} DRx`, position.drx_m],
    ]),
  ]);
  const ground = groundOf(config.uid, radiusM, [...placesM.values()]);
  const station = ground.place([0, 0]);
  const sending = placed.filter((pair) => pair.fate === "sending");
  const idle = placed.filter((pair) => pair.fate !== "sending");
  const size = sending.length > CROWD ? 6.5 : 7.5;
  // One node may hold several subchannels.
  const nodes = [...Map.groupBy(cus, ({ position }) => String(position)).values()];
  const isOpen = (held) => held.some(({ open }) => open);
  const [open, closed] = [nodes.filter(isOpen), nodes.filter((held) => !isOpen(held))];
  const tagged = config.place_cus && nodes.length <= MOST_TAGS;
  map.ariaLabel = `A map of the station, ${count(cus.length, "CU")} and ${count(placed.length, "pair")}`;

  glideTo(placesM, glide ? ground.widthM : 0, (placeOf) => {
    const at = ([{ cu }]) => ground.place(placeOf(cu));
    const ends = ({ name }) => ["DTx", "DRx"].map((end) => ground.place(placeOf(`${name} ${end}`)));
    targets = [
      { point: station, title: "The base station" },
      ...nodes.map((held) => ({ point: at(held), title: describe(held) })),
      ...placed.flatMap((pair) =>
        ends(pair).map((point) => ({ point, name: pair.name, title: pair.name })),
      ),
    ];
    map.replaceChildren(
      ground.element,
      idlePairs(idle.map(ends)),
      ...closed.map((held) => cellularUser(held, at(held), false)),
      ...open.map((held) => line(station, at(held), `uplink ${lookOf(held, true)}`)),
      ...(tagged ? nodes.map((held) => tag(held, at(held), isOpen(held))) : []),
      ...sending.map((pair) => sendingPair(pair, ends(pair), size)),
      dot(station, 14, "mast-ground"),
      svg("path", { class: "mast", d: MAST, transform: `translate(${station})` }),
      ...open.map((held) => cellularUser(held, at(held), true)),
      chosen.position ? choice(chosen, ends(chosen)) : "",
    );
  });
}

const line = ([x1, y1], [x2, y2], name = "") => svg("line", { class: name, x1, y1, x2, y2 });
const dot = ([cx, cy], r, name = "") => svg("circle", { class: name, cx, cy, r });

const describe = (held) =>
  listed(
    held.map(({ cu, index, open }) => `CU ${cu} on ${open ? "" : "closed "}subchannel ${index}`),
  );

function lookOf(held, open) {
  if (!open) return "closed";
  return held.length > 1 ? "several" : hueClass(held[0].index);
}

function cellularUser(held, [x, y], open) {
  const height = open ? 21 : 15;
  const [width, text] = held.length > 1 ? [44, `${held.length} CUs`] : [height, held[0].index];
  return svg(
    "g",
    { class: `cu ${lookOf(held, open)}` },
    svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 4 }),
    svg("text", { x, y }, String(text)),
  );
}

/** The number in a square is its subchannel's, which placing parts from the CU's own. */
function tag(held, [x, y], open) {
  const away = (y < 0 ? -1 : 1) * (open ? 17 : 14); // from its uplink
  return held.length > 1
    ? ""
    : svg("text", { class: "tag", x, y: y + away + 3 }, `CU ${held[0].cu}`);
}

/** Three paths for all of them, since there may be thousands. A stroke of no length is a dot. */
function idlePairs(links) {
  const path = (name, step) => svg("path", { class: name, d: links.map(step).join("") });
  return svg(
    "g",
    { class: "idle" },
    path("link", ([from, to]) => `M${from}L${to}`),
    path("transmitter", ([from]) => `M${from}h0`),
    path("receiver", ([, to]) => `M${to}h0`),
  );
}

function sendingPair({ grant: { subchannel } }, [from, to], size) {
  return svg(
    "g",
    { class: `sending ${hueClass(subchannel)}` },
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

/** A ring around the pair, or around its transmitter if its ends are far apart. */
function choice(pair, [from, to]) {
  const half = Math.hypot(from[0] - to[0], from[1] - to[1]) / 2;
  const [x, y] = half > REACH ? from : [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];
  const r = 11 + (half > REACH ? 0 : half);
  const side = x > 0 ? -1 : 1; // the name goes towards the middle, where there is room
  const label = { x: x + side * (r + 4), y: y + 4, "text-anchor": side > 0 ? "start" : "end" };
  return svg("g", { class: "chosen" }, dot([x, y], r), svg("text", label, pair.name));
}
