// The reports as a heat map, with the grant marked on it. A canvas holds any number of them.

import { byId, setText } from "./dom.js";
import { fixed } from "./format.js";
import { budgetShare } from "./picture.js";

const FADED_ALPHA = 42;
const ROOMY_COLUMN_PX = 6;
const LABEL_PITCH_PX = 11;
const UNQUANTISED_TOP_DB = 30;

const canvas = byId("heatmap");
let shown = null;

export function setUpHeatmap(choose) {
  const under = ({ offsetX, offsetY }) => {
    const { pairs, subchannels } = shown.picture;
    const { column, row } = geometry(shown.picture);
    return [pairs[Math.floor(offsetX / column)], subchannels[Math.floor(offsetY / row)]];
  };
  canvas.addEventListener("click", (event) => {
    const [pair] = under(event);
    if (pair) choose(pair.name);
  });
  canvas.addEventListener("pointermove", (event) => (canvas.title = describe(...under(event))));
  canvas.addEventListener("keydown", (event) => {
    const { pairs } = shown.picture;
    const steps = {
      ArrowLeft: -1,
      ArrowRight: 1,
      PageUp: -10,
      PageDown: 10,
      Home: -Infinity,
      End: Infinity,
    };
    if (!(event.key in steps) || event.altKey || event.metaKey) return;
    event.preventDefault();
    const wanted = pairs.indexOf(shown.chosen) + steps[event.key];
    shown.chosen = pairs[Math.min(Math.max(wanted, 0), pairs.length - 1)];
    choose(shown.chosen.name);
  });
  const redraw = () => shown && drawHeatmap(shown.picture, shown.chosen);
  new ResizeObserver(redraw).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
}

function describe(pair, subchannel) {
  if (!pair?.rates || !subchannel) return pair?.name ?? "";
  const { index } = subchannel;
  return `${pair.name} on subchannel ${index}: ${fixed(pair.rates[index], 2)} bps/Hz`;
}

function geometry({ pairs, subchannels }) {
  const height = byId("budgets").getBoundingClientRect().height;
  return { column: canvas.clientWidth / pairs.length, row: height / subchannels.length, height };
}

export function drawHeatmap(picture, chosen) {
  shown = { picture, chosen };
  const { pairs, config } = picture;
  const box = geometry(picture);
  if (!box.column || !box.row) return; // hidden: it is drawn again once it has a size
  const top = config.feedback_bits === null ? UNQUANTISED_TOP_DB : 2 ** config.feedback_bits - 1;
  setText(byId("scale-low"), config.feedback_bits === null ? "SINR 0" : "CQI 0");
  setText(byId("scale-high"), config.feedback_bits === null ? `${top} dB` : String(top));
  byId("loud-key").hidden = box.column < ROOMY_COLUMN_PX;
  byId("silent-key").hidden = config.feedback_rounds === 1;
  canvas.ariaValueMax = pairs.length;
  canvas.ariaValueNow = pairs.indexOf(chosen) + 1;
  canvas.ariaValueText = chosen.name;

  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  drawReports(pen, box, picture, top);
  if (box.column >= ROOMY_COLUMN_PX) drawOverBudget(pen, box, picture);
  drawChoice(pen, box, pairs.indexOf(chosen));
  drawGrants(pen, box, picture);
  drawNames(pen, box, pairs, chosen);
}

const colour = (name, element = canvas) => getComputedStyle(element).getPropertyValue(name);

/** Whole device pixels, so that neighbouring cells neither blur nor leave seams. */
const snap = (position) => Math.round(position * devicePixelRatio) / devicePixelRatio;

/** The curve lifts the low levels, which most reports hold, clear of level 0. */
function ramp(top) {
  const channels = (name) =>
    colour(name)
      .match(/\w\w/g)
      .map((digits) => parseInt(digits, 16));
  const [low, high] = [channels("--heat-low"), channels("--heat-high")];
  const mix = (share) => low.map((from, c) => from + share * (high[c] - from));
  return Array.from({ length: top + 1 }, (_, level) => mix((level / top) ** 0.75));
}

/** One pixel for each report, stretched: far quicker than a rectangle each. */
function drawReports(pen, { column, row, height }, { pairs, subchannels }, top) {
  const shades = ramp(top);
  const image = new ImageData(pairs.length, subchannels.length);
  pairs.forEach(({ levels, fate }, j) =>
    levels?.forEach((level, i) => {
      const at = 4 * (i * pairs.length + j);
      image.data.set(shades[Math.min(Math.max(Math.round(level), 0), top)], at);
      image.data[at + 3] = subchannels[i].open && fate !== "stale_feedback" ? 255 : FADED_ALPHA;
    }),
  );
  const small = new OffscreenCanvas(image.width, image.height);
  small.getContext("2d").putImageData(image, 0, 0);
  pen.imageSmoothingEnabled = false;
  pen.drawImage(small, 0, 0, canvas.clientWidth, height);
  for (let i = 0; i <= subchannels.length; i++)
    pen.clearRect(0, snap(i * row) - 1, canvas.width, 2);
  if (column < ROOMY_COLUMN_PX) return;
  for (let j = 1; j <= pairs.length; j++) pen.clearRect(snap(j * column) - 1, 0, 1, height);
}

function drawOverBudget(pen, { column, row }, { pairs, subchannels }) {
  pen.beginPath();
  for (const subchannel of subchannels.filter((each) => each.open)) {
    const { index } = subchannel;
    pairs.forEach((pair, j) => {
      if (!(pair.rates?.[index] > 0 && budgetShare(pair, subchannel) > 1)) return;
      pen.moveTo(j * column, (index + 1) * row - 1);
      pen.lineTo((j + 1) * column - 1, index * row + 1);
    });
  }
  pen.strokeStyle = colour("--card");
  pen.lineWidth = 1.5;
  pen.stroke();
}

function drawGrants(pen, { column, row }, { pairs, subchannels }) {
  const radius = Math.min(Math.max(column / 2 - 1.5, 3.5), row / 2 - 2, 9);
  const card = colour("--card");
  const disc = (x, y, size, fill) => {
    pen.fillStyle = fill;
    pen.beginPath();
    pen.arc(x, y, size, 0, 2 * Math.PI);
    pen.fill();
  };
  for (const { index, members } of subchannels.filter((each) => each.open)) {
    const hue = colour("--hue", byId("budgets").children[index]);
    for (const pair of members) {
      const [x, y] = [(pairs.indexOf(pair) + 0.5) * column - 0.5, (index + 0.5) * row];
      disc(x, y, radius + 1.5, card);
      disc(x, y, radius, hue);
      if (pair.fate === "silent") disc(x, y, radius - 2, card);
    }
  }
}

function drawChoice(pen, { column, height }, j) {
  pen.strokeStyle = colour("--ink");
  pen.lineWidth = 1.5;
  pen.beginPath();
  const left = Math.max(j * column - 1.5, 0.75);
  const right = Math.min((j + 1) * column + 0.5, canvas.clientWidth - 0.75);
  pen.roundRect(left, 0.75, right - left, height - 0.75, 3);
  pen.stroke();
}

/** As many names as fit, and always the chosen one. */
function drawNames(pen, { column, height }, pairs, chosen) {
  const stride = column >= LABEL_PITCH_PX ? 1 : 5 * Math.ceil((2.5 * LABEL_PITCH_PX) / column / 5);
  const at = pairs.indexOf(chosen);
  const room = canvas.clientHeight - height - 4;
  const { fontFamily } = getComputedStyle(canvas);
  pen.rotate(-Math.PI / 2);
  pen.textAlign = "right";
  pen.textBaseline = "middle";
  pairs.forEach(({ name }, j) => {
    if (j !== at && ((j + 1) % stride || Math.abs(j - at) * column < LABEL_PITCH_PX)) return;
    pen.font = `${j === at ? 700 : 400} 10px ${fontFamily}`;
    pen.fillStyle = colour(j === at ? "--ink" : "--soft");
    const x = Math.min(Math.max((j + 0.5) * column, 5), canvas.clientWidth - 6);
    // Names that share a stem differ at the end.
    pen.fillText(name.length > 5 ? `…${name.slice(-3)}` : name, -height - 4, x, room);
  });
}
