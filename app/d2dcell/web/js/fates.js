// What can become of a pair in a slot. All but the first two are the API's reasons.

export const FATES = {
  sending: "sending",
  silent: "silent",
  not_selected: "passed over",
  over_budget: "over budget",
  zero_rate: "too weak",
  no_measurement: "not measured",
  stale_feedback: "stale",
  no_feedback: "no report",
};

/** Each pair's fate in an allocation, by name. */
export function fatesOf({ assignments, unassigned }) {
  return new Map([
    ...assignments.map(({ pair, rate_bps_hz }) => [pair, rate_bps_hz > 0 ? "sending" : "silent"]),
    ...unassigned.map(({ pair, reason }) => [pair, reason]),
  ]);
}
