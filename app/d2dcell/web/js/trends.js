// The six figures over time. Each is a running mean that starts afresh when a setting changes.

import { Chart } from "./chart.js";
import { byId } from "./dom.js";
import { count, exact, fixed, mean, percent, sum, whole } from "./format.js";

const RATE_SLOTS = 20;
const OUTAGE_SLOTS = 100;
const LEAST_TRANSMISSIONS = 30; // with fewer, one loss would throw the curve off its scale
const WARM_UP_SLOTS = 4; // a mean of fewer is mostly noise
const MOST_POINTS = 240;

const charts = {
  throughput: new Chart("throughput", "Throughput", "bps/Hz"),
  sumRate: new Chart("sum-rate", "Sum rate", "bps/Hz"),
  solveTime: new Chart("solve-time", "Solve time", "ms"),
  d2dOutage: new Chart("d2d-outage", "D2D outage", "%"),
  cuOutage: new Chart("cu-outage", "CU outage", "%"),
  cuServed: new Chart("cu-served", "CUs served", "%"),
};
byId("trends").append(...Object.values(charts).map((chart) => chart.element));

export function drawTrends(history, config, controller) {
  const runs = history.runs();
  const latest = settled(history.madeUnder(config, controller));
  const nothing = runs.length && !latest.length ? "No slots with these settings" : null;
  const axis = {
    first: history.slots[0]?.slot,
    last: history.slots.at(-1)?.slot,
    changes: runs.slice(1).map(({ slots, change }) => ({ slot: slots[0].slot, name: change })),
  };
  // Where a point stands for many slots, it averages them all.
  const stride = Math.ceil(history.slots.length / MOST_POINTS);
  const span = Math.max(RATE_SLOTS, 4 * stride);

  const means = (field, some = runs) => curvesOf(some, known(field), span, stride, meanOf(field));
  const drawMean = (chart, field, caption, more = {}) => {
    const recent = latest.filter(known(field)).slice(-span);
    chart.draw({
      ...axis,
      figure: fixed(mean(recent, field)),
      caption: nothing ?? caption(recent),
      values: means(field),
      ...more,
    });
  };
  // With two rounds only the slots that granted nothing keep their bound, which would mislead.
  const bounded = runs.filter(({ slots }) => settled(slots).every(known("bound")));
  drawMean(charts.throughput, "throughput", (recent) =>
    recent.length ? `Delivered, mean of ${count(recent.length, "slot")}` : "No outcomes yet",
  );
  drawMean(charts.sumRate, "sumRate", nearness, {
    limits: means("bound", bounded),
    limitName: "bound",
  });
  drawMean(charts.solveTime, "solveMs", (recent) => {
    if (controller) return `${controller} solves elsewhere`;
    if (!recent.length) return "No slots yet";
    return `${recent[0].algorithm}, slowest ${fixed(Math.max(...recent.map((s) => s.solveMs)))} ms`;
  });
  const closed = (recent) =>
    recent.length ? `${percent(mean(recent, "closed"))} of subchannels closed` : "No outcomes yet";
  drawMean(charts.cuServed, "cuServedPercent", closed, { top: 100 });

  const configured = runs.filter((run) => run.config); // each has its own limits
  const drawOutage = (chart, lost, sent, setting, what) => {
    const counts = (slot) => slot[sent] > 0;
    const totals = (slots) => [lost, sent].map((field) => sum(slots, (slot) => slot[field]));
    const share = (slots) => {
      const [losses, transmissions] = totals(slots);
      return transmissions < LEAST_TRANSMISSIONS ? NaN : (100 * losses) / transmissions;
    };
    const outageSpan = Math.max(OUTAGE_SLOTS, span);
    const [losses, transmissions] = totals(latest.filter(counts).slice(-outageSpan));
    chart.draw({
      ...axis,
      figure: fixed((100 * losses) / transmissions),
      caption: nothing ?? `${whole(losses)} of ${what(transmissions)}`,
      values: curvesOf(runs, counts, outageSpan, stride, share),
      limits: configured.map((run) =>
        [run.slots[0], run.slots.at(-1)].map(({ slot }) => [slot, 100 * run.config[setting]]),
      ),
      limitName: `limit ${exact(100 * configured.at(-1)?.config[setting])}%`,
    });
  };
  drawOutage(charts.d2dOutage, "d2dLost", "d2dSent", "d2d_outage", (n) => count(n, "transmission"));
  drawOutage(charts.cuOutage, "cuLost", "cuSent", "cu_outage", (n) => `${whole(n)} while open`);
}

const known = (field) => (slot) => slot[field] !== null;
const meanOf = (field) => (slots) => mean(slots, field);

/** Leaves out slots whose outcomes are still to come, so that all the figures can be compared. */
function settled(slots) {
  const reread = slots.filter((slot) => slot.reread);
  const inFlight = reread.at(-1)?.throughput === null && reread.some(known("throughput"));
  return inFlight ? reread.slice(0, -1) : reread;
}

/** For each run, [slot, figure] points: the figure of the last `span` slots that count. */
function curvesOf(runs, counts, span, stride, figure) {
  return runs.map((run) => {
    const slots = run.slots.filter(counts);
    const warmUp = slots.length > RATE_SLOTS ? WARM_UP_SLOTS : 0;
    return slots
      .flatMap(({ slot }, i) =>
        i < warmUp || slot % stride
          ? []
          : [[slot, figure(slots.slice(Math.max(i + 1 - span, 0), i + 1))]],
      )
      .filter(([, value]) => Number.isFinite(value));
  });
}

/** How near the algorithm came to its bound, which is not always a bound on the sum rate. */
function nearness(slots) {
  if (!slots.length) return "No slots yet";
  const ratio = (reached, bound) => {
    const bounded = slots.filter(known(bound));
    return mean(bounded, bound) === 0 ? 1 : mean(bounded, reached) / mean(bounded, bound);
  };
  if (slots.every(known("bound")))
    return `${percent(ratio("sumRate", "bound"), 1)} of the upper bound`;
  if (!slots.some(known("objectiveBound"))) return `${slots[0].algorithm} proves no bound`;
  const what = slots[0].policy === "proportional_fair" ? "Weighted" : "Round one";
  return `${what}: ${percent(ratio("objective", "objectiveBound"), 1)} of bound`;
}
