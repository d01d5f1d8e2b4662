// The reports as a heat map, with the grant drawn on it. It is a canvas, so any size is quick.

import { budgetShare } from "../data/view.js";
import { byId, setText } from "../dom.js";
import { fixed } from "../format.js";

const FADED_ALPHA = 42;
const WIDE_COLUMN_PX = 6;
const LABEL_PITCH_PX = 11;
const UNQUANTISED_TOP_DB = 30;

const canvas = byId("heatmap");
let shown = null;

export function setUpHeatmap(selectPair) {
  const cellAt = ({ offsetX, offsetY }) => {
    const { pairs, subchannels } = shown.view;
    const { column, row } = geometry(shown.view);
    return [pairs[Math.floor(offsetX / column)], subchannels[Math.floor(offsetY / row)]];
  };
  canvas.addEventListener("click", (event) => {
    const [pair] = cellAt(event);
    if (pair) selectPair(pair.name);
  });
  canvas.addEventListener("pointermove", (event) => (canvas.title = describe(...cellAt(event))));
  canvas.addEventListener("keydown", (event) => {
    const { pairs } = shown.view;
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
    const wanted = pairs.indexOf(shown.selected) + steps[event.key];
    shown.selected = pairs[Math.min(Math.max(wanted, 0), pairs.length - 1)];
    selectPair(shown.selected.name);
  });
  const redraw = () => shown && drawHeatmap(shown.view, shown.selected);
  new ResizeObserver(redraw).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
}

function describe(pair, subchannel) {
  if (!pair?.rates || !subchannel) return pair?.name ?? "";
  const { index } = subchannel;
  const reported = `${pair.name} on subchannel ${index}: reported ${fixed(pair.rates[index], 2)} bps/Hz`;
  if (pair.grant?.subchannel !== index) return reported;
  return `${reported}, granted ${fixed(pair.grant.rate_bps_hz, 2)} at ${fixed(pair.powerDbm)} dBm`;
}

function geometry({ pairs, subchannels }) {
  const height = byId("budgets").getBoundingClientRect().height;
  return { column: canvas.clientWidth / pairs.length, row: height / subchannels.length, height };
}

export function drawHeatmap(view, selected) {
  shown = { view, selected };
  const { pairs, config } = view;
  const box = geometry(view);
  if (!box.column || !box.row) return; // hidden: it is drawn again once it has a size
  const top = config.feedback_bits === null ? UNQUANTISED_TOP_DB : 2 ** config.feedback_bits - 1;
  setText(byId("scale-low"), config.feedback_bits === null ? "SINR 0" : "CQI 0");
  setText(byId("scale-high"), config.feedback_bits === null ? `${top} dB` : String(top));
  byId("over-budget-key").hidden = box.column < WIDE_COLUMN_PX;
  byId("silent-key").hidden = config.feedback_rounds === 1;
  canvas.ariaValueMax = pairs.length;
  canvas.ariaValueNow = pairs.indexOf(selected) + 1;
  canvas.ariaValueText = selected.name;

  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  drawReports(context, box, view, top);
  if (box.column >= WIDE_COLUMN_PX) drawOverBudget(context, box, view);
  drawSelection(context, box, pairs.indexOf(selected));
  drawGrants(context, box, view);
  drawNames(context, box, pairs, selected);
}

const colour = (name, element = canvas) => getComputedStyle(element).getPropertyValue(name);

/** Whole device pixels, so that neighbouring cells neither blur nor leave gaps. */
const snap = (position) => Math.round(position * devicePixelRatio) / devicePixelRatio;

/** A colour for each level. The exponent sets the low levels, which are commonest, apart from 0. */
function colourScale(top) {
  const channels = (name) =>
    colour(name)
      .match(/\w\w/g)
      .map((digits) => parseInt(digits, 16));
  const [low, high] = [channels("--heat-low"), channels("--heat-high")];
  const mix = (share) => low.map((from, c) => from + share * (high[c] - from));
  return Array.from({ length: top + 1 }, (_, level) => mix((level / top) ** 0.75));
}

/** Draws one pixel for each report and scales the image, which is far quicker than rectangles. */
function drawReports(context, { column, row, height }, { pairs, subchannels }, top) {
  const shades = colourScale(top);
  const image = new ImageData(pairs.length, subchannels.length);
  pairs.forEach(({ levels, status }, j) =>
    levels?.forEach((level, i) => {
      const at = 4 * (i * pairs.length + j);
      image.data.set(shades[Math.min(Math.max(Math.round(level), 0), top)], at);
      image.data[at + 3] = subchannels[i].open && status !== "stale_feedback" ? 255 : FADED_ALPHA;
    }),
  );
  const small = new OffscreenCanvas(image.width, image.height);
  small.getContext("2d").putImageData(image, 0, 0);
  context.imageSmoothingEnabled = false;
  context.drawImage(small, 0, 0, canvas.clientWidth, height);
  for (let i = 0; i <= subchannels.length; i++)
    context.clearRect(0, snap(i * row) - 1, canvas.width, 2);
  if (column < WIDE_COLUMN_PX) return;
  for (let j = 1; j <= pairs.length; j++) context.clearRect(snap(j * column) - 1, 0, 1, height);
}

function drawOverBudget(context, { column, row }, { pairs, subchannels }) {
  context.beginPath();
  for (const subchannel of subchannels.filter((each) => each.open)) {
    const { index } = subchannel;
    pairs.forEach((pair, j) => {
      if (!(pair.rates?.[index] > 0 && budgetShare(pair, subchannel) > 1)) return;
      context.moveTo(j * column, (index + 1) * row - 1);
      context.lineTo((j + 1) * column - 1, index * row + 1);
    });
  }
  context.strokeStyle = colour("--card");
  context.lineWidth = 1.5;
  context.stroke();
}

function drawGrants(context, { column, row }, { pairs, subchannels }) {
  const radius = Math.min(Math.max(column / 2 - 1.5, 3.5), row / 2 - 2, 9);
  const card = colour("--card");
  const disc = (x, y, size, fill) => {
    context.fillStyle = fill;
    context.beginPath();
    context.arc(x, y, size, 0, 2 * Math.PI);
    context.fill();
  };
  for (const { index, members } of subchannels.filter((each) => each.open)) {
    const hue = colour("--hue", byId("budgets").children[index]);
    for (const pair of members) {
      const [x, y] = [(pairs.indexOf(pair) + 0.5) * column - 0.5, (index + 0.5) * row];
      disc(x, y, radius + 1.5, card);
      disc(x, y, radius, hue);
      if (pair.status === "silent") disc(x, y, radius - 2, card);
    }
  }
}

function drawSelection(context, { column, height }, j) {
  context.strokeStyle = colour("--ink");
  context.lineWidth = 1.5;
  context.beginPath();
  const left = Math.max(j * column - 1.5, 0.75);
  const right = Math.min((j + 1) * column + 0.5, canvas.clientWidth - 0.75);
  context.roundRect(left, 0.75, right - left, height - 0.75, 3);
  context.stroke();
}

/** As many names as fit, and always the selected one. */
function drawNames(context, { column, height }, pairs, selected) {
  const stride = column >= LABEL_PITCH_PX ? 1 : 5 * Math.ceil((2.5 * LABEL_PITCH_PX) / column / 5);
  const at = pairs.indexOf(selected);
  const maxLength = canvas.clientHeight - height - 4;
  const { fontFamily } = getComputedStyle(canvas);
  context.rotate(-Math.PI / 2);
  context.textAlign = "right";
  context.textBaseline = "middle";
  pairs.forEach(({ name }, j) => {
    if (j !== at && ((j + 1) % stride || Math.abs(j - at) * column < LABEL_PITCH_PX)) return;
    context.font = `${j === at ? 700 : 400} 10px ${fontFamily}`;
    context.fillStyle = colour(j === at ? "--ink" : "--soft");
    const x = Math.min(Math.max((j + 0.5) * column, 5), canvas.clientWidth - 6);
    // Long names tend to share their start, so the end is kept.
    context.fillText(name.length > 5 ? `…${name.slice(-3)}` : name, -height - 4, x, maxLength);
  });
}
