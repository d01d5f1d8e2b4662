// The cell from above: the station, the CUs and the pairs, coloured by subchannel.
//
// Numbered markers never overlap. One that has to move keeps a thin line to the device's true
// position, and one that finds no free spot nearby is drawn as a plain dot.

import { byId, hueClass, svg } from "../dom.js";
import { count, listed } from "../format.js";
import { animateTo } from "./animation.js";
import { backgroundOf } from "./background.js";
import { LabelPlacer, textSize } from "./labels.js";

const CLICK_RADIUS = 24;
const CU_REACH = 60; // how far a marker may move from its device
const PAIR_REACH = 24;
const SMALL_MARKERS_ABOVE = 25; // sending pairs
const MAX_NAMED_CUS = 14;
const STATION_RADIUS = 14;
const MAST = "M-5 9L0-3 5 9M-3.2 5h6.4M-4-7.5a5.5 5.5 0 0 0 0 7M4-7.5a5.5 5.5 0 0 1 0 7";

const map = byId("map");
let targets = [];

export function setUpMap(selectPair) {
  map.addEventListener("click", (event) => {
    const target = targetsNear(event).find(({ pair }) => pair);
    if (target) selectPair(target.pair);
  });
  map.addEventListener("pointermove", (event) => {
    map.parentElement.title = targetsNear(event)[0]?.title ?? "";
  });
}

function targetsNear({ clientX, clientY }) {
  const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(map.getScreenCTM().inverse());
  const distance = ({ point }) => Math.hypot(point[0] - x, point[1] - y);
  const within = targets.filter((target) => distance(target) < CLICK_RADIUS);
  return within.sort((a, b) => distance(a) - distance(b));
}

export function drawMap({ config, pairs, subchannels, radiusM }, selected, { animate }) {
  const mapped = pairs.filter((pair) => pair.position);
  const cus = subchannels.filter((subchannel) => subchannel.position);
  const positionsM = new Map([
    ...cus.map(({ cu, position }) => [cu, position]),
    ...mapped.flatMap(({ name, position }) => [
      [`${name} DTx`, position.dtx_m],
      [`${name} DRx`, position.drx_m],
    ]),
  ]);
  const background = backgroundOf(config.uid, radiusM, [...positionsM.values()]);
  // In a recorded cell, one node may be the CU of several subchannels.
  const nodes = [...Map.groupBy(cus, ({ position }) => String(position)).values()];
  const namesCus = config.place_cus && nodes.length <= MAX_NAMED_CUS;
  map.ariaLabel = `A map of the station, ${count(cus.length, "CU")} and ${count(mapped.length, "pair")}`;

  animateTo(positionsM, animate ? background.widthM : 0, (positionOf) => {
    const pointOf = (key) => background.project(positionOf(key));
    drawFrame({
      background,
      namesCus,
      cuNodes: nodes.map((held) => cuNodeOf(held, pointOf(held[0].cu))),
      links: mapped.map((pair) => ({
        pair,
        isSelected: pair === selected,
        point: pointOf(`${pair.name} DTx`),
        receiver: pointOf(`${pair.name} DRx`),
      })),
    });
  });
}

function drawFrame({ background, namesCus, cuNodes, links }) {
  const station = background.project([0, 0]);
  const open = cuNodes.filter((node) => node.isOpen);
  const closed = cuNodes.filter((node) => !node.isOpen);
  const sending = links.filter(({ pair }) => pair.status === "sending");
  const idle = links.filter(({ pair }) => pair.status !== "sending");
  const selected = links.find((link) => link.isSelected);
  const radius = sending.length > SMALL_MARKERS_ABOVE ? 6.5 : 7.5;

  // Labels are placed in order of importance.
  const placer = new LabelPlacer();
  placer.reserve(station, square(1.6 * STATION_RADIUS));
  const scale = scaleLabel(background.scaleLabel, placer);
  for (const node of [...open, ...closed])
    node.marker = placer.place(node.point, node.size, CU_REACH);
  if (selected) selected.marker = placer.place(selected.point, square(2 * radius + 8), CU_REACH);
  for (const link of sending.filter((link) => !link.isSelected))
    link.marker = placer.place(link.point, square(2 * radius), PAIR_REACH);
  const selection = selected ? selectionRing(selected, radius + 4, placer) : "";
  const cuNames = namesCus ? cuNodes.map((node) => cuName(node, placer)) : [];

  targets = [
    { point: station, title: "The base station" },
    ...cuNodes.map(({ marker, point, title }) => ({ point: marker ?? point, title })),
    ...links.flatMap(({ pair: { name }, marker, point, receiver }) =>
      [marker ?? point, receiver].map((point) => ({ point, pair: name, title: name })),
    ),
  ];
  map.replaceChildren(
    background.element,
    scale,
    idleLinks(idle),
    ...open.map((node) => line(station, node.point, `uplink ${node.look}`)),
    ...sending.map((link) => sendingLink(link, radius)),
    ...[...cuNodes, ...links].map(leaderLine),
    dot(station, STATION_RADIUS, "mast-background"),
    svg("path", { class: "mast", d: MAST, transform: `translate(${station})` }),
    ...sending.map((link) => pairMarker(link, radius)),
    ...[...closed, ...open].map(cuMarker),
    ...cuNames,
    selection,
  );
}

const square = (side) => ({ width: side, height: side });
const line = ([x1, y1], [x2, y2], name = "") => svg("line", { class: name, x1, y1, x2, y2 });
const dot = ([cx, cy], r, name = "") => svg("circle", { class: name, cx, cy, r });
const label = ([x, y], text, name = "") => svg("text", { class: name, x, y }, text);

/** A node on the map, from the subchannels on which it is the CU. */
function cuNodeOf(held, point) {
  const [first] = held;
  const isOpen = held.some(({ open }) => open);
  const isShared = held.length > 1;
  const height = isOpen ? 21 : 15;
  let look = "closed";
  if (isOpen && isShared) look = "several";
  else if (isOpen) look = `${hueClass(first.index)}${first.released ? " released" : ""}`;
  const describe = ({ cu, index, open, released }) => {
    const state = released ? "released " : open ? "" : "closed ";
    return `CU ${cu} on ${state}subchannel ${index}`;
  };
  return {
    point,
    isOpen,
    look,
    size: { width: isShared ? 44 : height, height },
    text: isShared ? `${held.length} CUs` : String(first.index),
    name: isShared ? null : `CU ${first.cu}`,
    title: listed(held.map(describe)),
  };
}

function cuMarker({ marker, point, size, look, text }) {
  const [x, y] = marker ?? point;
  const { width, height } = marker ? size : square(7);
  return svg(
    "g",
    { class: `cu ${look}` },
    svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: marker ? 4 : 1 }),
    marker && label(marker, text),
  );
}

/** The number in a CU's marker is its subchannel. With placement, its own number differs. */
function cuName({ marker, name, size }, placer) {
  if (!marker || !name) return "";
  const [x, y] = marker;
  const awayFromUplink = (y < 0 ? -1 : 1) * (size.height / 2 + 7);
  const centre = placer.place([x, y + awayFromUplink], textSize(name, 9), 36);
  return centre ? label(centre, name, "cu-name") : "";
}

function scaleLabel({ text, left, y }, placer) {
  const size = textSize(text, 10);
  const centre = [left + size.width / 2, y];
  placer.reserve(centre, size);
  return label(centre, text);
}

function leaderLine({ marker, point }) {
  if (!marker || String(marker) === String(point)) return "";
  return svg("g", { class: "leader" }, line(point, marker), dot(point, 1.5));
}

/** Three paths in all, since there may be thousands of pairs. A stroke of no length is a dot. */
function idleLinks(links) {
  const path = (name, segment) => svg("path", { class: name, d: links.map(segment).join("") });
  return svg(
    "g",
    { class: "idle" },
    path("link", ({ point, receiver }) => `M${point}L${receiver}`),
    path("transmitter", ({ point }) => `M${point}h0`),
    path("receiver", ({ receiver }) => `M${receiver}h0`),
  );
}

const sendingClass = ({ grant }) => `sending ${hueClass(grant.subchannel)}`;

function sendingLink({ pair, point, receiver }, radius) {
  const ends = [dot(receiver, radius / 2.3), dot(point, radius / 2)];
  return svg("g", { class: sendingClass(pair) }, line(point, receiver), ends);
}

function pairMarker({ pair, marker }, radius) {
  if (!marker) return "";
  const { subchannel } = pair.grant;
  const number = label(marker, String(subchannel), subchannel < 10 ? "" : "small");
  return svg("g", { class: sendingClass(pair) }, dot(marker, radius), number);
}

/** A ring around the selected pair's transmitter, with its name wherever that fits. */
function selectionRing({ pair, marker, point }, radius, placer) {
  const centre = marker ?? point;
  const size = textSize(pair.name, 12, 600);
  const nameAt = placer.place(centre, size, size.width / 2 + PAIR_REACH);
  return svg("g", { class: "selected" }, dot(centre, radius), nameAt && label(nameAt, pair.name));
}
