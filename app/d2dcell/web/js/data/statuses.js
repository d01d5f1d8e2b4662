// A pair's status in a slot, and the page's name for it. Most are the API's reasons.

export const STATUS_NAMES = {
  sending: "sending",
  silent: "silent",
  not_selected: "not selected",
  over_budget: "over budget",
  only_closed: "only closed",
  zero_rate: "too weak",
  empty_queue: "nothing to send",
  absent: "absent",
  no_measurement: "not measured",
  stale_feedback: "stale",
  no_feedback: "no report",
};

/** Without the reports, as for earlier slots, some statuses cannot be told apart. */
export function namesWithoutReports({ hasTraffic, isAbsent = false }) {
  const noRate = ["too weak", hasTraffic && "nothing to send", isAbsent && "absent"];
  return {
    ...STATUS_NAMES,
    over_budget: "over budget or only closed",
    zero_rate: noRate.filter(Boolean).join(" or "),
  };
}

/** Each pair's status in an allocation, by name, as far as the allocation alone tells. */
export function statusesOf({ assignments, unassigned }) {
  return new Map([
    ...assignments.map(({ pair, rate_bps_hz }) => [pair, rate_bps_hz > 0 ? "sending" : "silent"]),
    ...unassigned.map(({ pair, reason }) => [pair, reason]),
  ]);
}

/** Whether pairs may use a subchannel of an allocation. */
export const isOpen = (subchannel) => subchannel.cu_protected || subchannel.budget_lifted;
