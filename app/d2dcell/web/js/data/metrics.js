// Computing and showing a metric from its entry in the station's table, `GET /stats/metrics`.

import { grouped, sum } from "../format.js";

const PREFIXES = [
  [1e12, "T"],
  [1e9, "G"],
  [1e6, "M"],
];

/** A metric's numerator and denominator, summed over slots of the history. */
export function partsOver(metric, slots) {
  const total = (name) => sum(slots, (slot) => slot.sums[name]);
  return { numerator: total(metric.numerator), denominator: total(metric.denominator) };
}

/** The API gives a metric in % as a share from 0 to 1. */
export const inUnit = (metric, value) => (metric.unit === "%" ? 100 * value : value);

/** A value from the API as `{ number, unit }`, both text. An unknown value is a dash. */
export function formatted(metric, value) {
  if (!Number.isFinite(value)) return { number: "–", unit: metric.unit };
  const shown = inUnit(metric, value);
  const [scale, prefix] = PREFIXES.find(([least]) => shown >= least) ?? [];
  if (scale) return { number: grouped(shown / scale, 2), unit: prefix + metric.unit };
  // A small value must not look like none.
  const least = 10 ** -metric.decimals;
  const isTiny = shown > 0 && shown < least / 2;
  const number = grouped(isTiny ? least : shown, metric.decimals);
  return { number: isTiny ? `<${number}` : number, unit: metric.unit };
}

/** The metrics that apply, with those of one unit side by side. */
export function metricsToShow(metrics, hasTraffic) {
  const applying = metrics.filter((metric) => hasTraffic || !metric.needs_traffic);
  return [...Map.groupBy(applying, ({ unit }) => unit).values()].flat();
}
