// What can become of a pair in a slot. Most are the API's reasons.

export const FATES = {
  sending: "sending",
  silent: "silent",
  not_selected: "passed over",
  over_budget: "over budget",
  closed_out: "closed out",
  zero_rate: "too weak",
  absent: "absent",
  no_measurement: "not measured",
  stale_feedback: "stale",
  no_feedback: "no report",
};

/** Where the reports are not at hand, as for earlier slots, these two cannot be told apart. */
export const FATES_WITHOUT_REPORTS = { ...FATES, over_budget: "over budget or closed out" };

/** Each pair's fate in an allocation, by name. */
export function fatesOf({ assignments, unassigned }) {
  return new Map([
    ...assignments.map(({ pair, rate_bps_hz }) => [pair, rate_bps_hz > 0 ? "sending" : "silent"]),
    ...unassigned.map(({ pair, reason }) => [pair, reason]),
  ]);
}
