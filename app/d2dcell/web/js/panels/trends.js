// Metrics over time, as moving averages that start again whenever a setting changes.

import { formatted, inUnit, partsOver } from "../data/metrics.js";
import { byId } from "../dom.js";
import { count, exact, fixed, grouped, mean, percent } from "../format.js";
import { Chart } from "./chart.js";

const WINDOW_SLOTS = 20;
const RARE_EVENT_WINDOW_SLOTS = 100;
const MIN_TRIALS = 30; // with fewer, a single outage would throw the curve off its scale
const WARM_UP_SLOTS = 4; // a mean of fewer slots is mostly noise
const MAX_POINTS = 240;

// The metrics that get a chart, by their names in the station's table, which defines and labels
// them. Any ratio in that table can be added here.
const CHARTED = {
  throughput_bps_hz: {},
  cu_rate_bps_hz: {},
  packet_delivery: { trial: "packet", top: 100 },
  delay_ms: {},
  sum_rate_bps_hz: { caption: nearnessToBound, limits: sumRateBounds },
  d2d_outage: { trial: "transmission", limits: outageLimits },
  cu_outage: { trial: "transmission", limits: outageLimits },
  cu_served: { top: 100, caption: closedShare },
  access_rate: { top: 100 },
};

const charts = new Map([...Object.keys(CHARTED), "solve_ms"].map((id) => [id, new Chart(id)]));
byId("trends").append(...[...charts.values()].map((chart) => chart.element));

export function drawTrends({ history, metrics, view, config, controller }) {
  const allSegments = history.segments();
  const timeline = {
    segments: allSegments.map((segment) => ({ ...segment, slots: complete(segment.slots) })),
    current: complete(history.slotsUnder(config, controller)),
    // Where a point stands for many slots, its window covers them all.
    stride: Math.ceil(history.slots.length / MAX_POINTS),
  };
  const axis = {
    first: history.slots[0]?.slot,
    last: history.slots.at(-1)?.slot,
    changes: allSegments.slice(1).map(({ slots, change }) => ({ slot: slots[0].slot, change })),
  };
  const draw = (id, content) => {
    let { caption } = content;
    if (!timeline.current.length)
      caption = allSegments.length ? "No slots with these settings" : "No slots yet";
    charts.get(id).draw({ ...axis, ...content, caption });
  };

  byId("trends").classList.toggle("with-traffic", view.hasTraffic);
  for (const [name, options] of Object.entries(CHARTED)) {
    const metric = metrics.find((each) => each.name === name);
    charts.get(name).element.hidden = metric.needs_traffic && !view.hasTraffic;
    draw(name, metricChart(metric, options, timeline));
  }
  draw("solve_ms", solveTimeChart(timeline, controller));
}

/** The slots that have sums, less a last one whose outcomes are still to come. */
function complete(slots) {
  const read = slots.filter((slot) => slot.sums);
  const isPending = read.at(-1)?.hasOutcomes === false && read.some((slot) => slot.hasOutcomes);
  return isPending ? read.slice(0, -1) : read;
}

const windowOf = ({ stride }, slots = WINDOW_SLOTS) => Math.max(slots, 4 * stride);

/** With a `trial`, the metric counts rare events, and its caption gives the counts. */
function metricChart(metric, { trial, top, caption, limits }, timeline) {
  const window = windowOf(timeline, trial ? RARE_EVENT_WINDOW_SLOTS : WINDOW_SLOTS);
  const plotted = (slots) => {
    const { numerator, denominator } = partsOver(metric, slots);
    return trial && denominator < MIN_TRIALS ? NaN : inUnit(metric, numerator / denominator);
  };
  const recent = timeline.current.slice(-window);
  const { numerator, denominator } = partsOver(metric, recent);
  let text = `Mean of ${count(recent.length, "slot")}`;
  if (caption) text = caption(recent, metric);
  else if (!recent.some((slot) => slot.hasOutcomes)) text += ", with no outcomes";
  else if (trial) text = `${grouped(numerator)} of ${count(denominator, trial)}`;
  else if (!denominator) text = "None reported";
  return {
    title: metric.label,
    description: metric.description,
    ...formatted(metric, numerator / denominator),
    caption: text,
    curves: curvesOf(timeline, window, plotted),
    top,
    ...limits?.(timeline, metric),
  };
}

function solveTimeChart(timeline, controller) {
  const window = windowOf(timeline);
  const meanMs = (slots) => (slots[0]?.solveMs === null ? NaN : mean(slots, "solveMs"));
  const recent = timeline.current.slice(-window);
  const slowestMs = Math.max(...recent.map((slot) => slot.solveMs));
  return {
    title: "Solve time",
    description: "The time that the station's algorithm takes, mean per slot",
    number: fixed(meanMs(recent)),
    unit: "ms",
    caption: controller
      ? `${controller} solves elsewhere`
      : `${recent[0]?.algorithm}, slowest ${fixed(slowestMs)} ms`,
    curves: curvesOf(timeline, window, meanMs),
  };
}

/** For each segment, points of [slot, `valueOf` the window of slots that ends there]. */
function curvesOf({ segments, stride }, window, valueOf) {
  return segments.map(({ slots }) => {
    const first = slots.length > WINDOW_SLOTS ? WARM_UP_SLOTS : 0;
    const points = [];
    for (let i = first; i < slots.length; i++) {
      if (slots[i].slot % stride) continue;
      const value = valueOf(slots.slice(Math.max(i + 1 - window, 0), i + 1));
      if (Number.isFinite(value)) points.push([slots[i].slot, value]);
    }
    return points;
  });
}

/** The cell's setting of the same name as the metric is its limit. */
function outageLimits({ segments }, metric) {
  const applies = (config) => config.protect_cus || metric.name !== "cu_outage";
  const known = segments.filter(({ config, slots }) => config && applies(config) && slots.length);
  const limitOf = ({ config }) => inUnit(metric, config[metric.name]);
  return {
    limits: known.map((segment) =>
      [segment.slots[0], segment.slots.at(-1)].map(({ slot }) => [slot, limitOf(segment)]),
    ),
    limitName: known.length ? `limit ${exact(limitOf(known.at(-1)))}%` : "",
  };
}

const hasSumRateBound = (slot) => slot.sumRateBound !== null;

function sumRateBounds(timeline) {
  // With two rounds, only slots that granted nothing keep their bound, which would mislead.
  const segments = timeline.segments.filter(({ slots }) => slots.every(hasSumRateBound));
  const meanBound = (slots) => mean(slots, "sumRateBound");
  return {
    limits: curvesOf({ ...timeline, segments }, windowOf(timeline), meanBound),
    limitName: "bound",
  };
}

/** How near the algorithm came to its bound, which is not always a bound on the sum rate. */
function nearnessToBound(slots, metric) {
  const share = (reached, bound) => percent(bound === 0 ? 1 : reached / bound, 1);
  if (slots.every(hasSumRateBound)) {
    const { numerator, denominator } = partsOver(metric, slots);
    return `${share(numerator / denominator, mean(slots, "sumRateBound"))} of the upper bound`;
  }
  const bounded = slots.filter((slot) => slot.objectiveBound !== null);
  if (!bounded.length) return `${slots[0].algorithm} proves no bound`;
  const objective = slots[0].policy === "proportional_fair" ? "Weighted" : "Round one";
  const reached = share(mean(bounded, "objective"), mean(bounded, "objectiveBound"));
  return `${objective}: ${reached} of bound`;
}

function closedShare(slots) {
  return `${percent(mean(slots, "closedShare"))} of subchannels closed`;
}
