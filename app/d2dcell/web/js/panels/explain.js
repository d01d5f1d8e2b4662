// Why a pair was or was not scheduled, in words.

import { budgetShare } from "../data/view.js";
import { count, exact, fixed, listed, percent, toDb } from "../format.js";

const LEAST_SHOWN_DB = 0.05; // less would be shown as 0.0

/** The first thing that kept a pair off one subchannel, in a word or two. */
export function resultOn(subchannel, pair, { config }) {
  const { index, members, budgetMw, interferenceMw } = subchannel;
  if (pair.grant?.subchannel === index) return "granted";
  if (!subchannel.open) return "closed";
  if (pair.status === "absent") return "absent";
  if (!pair.rates || !pair.weightsMw || pair.status === "stale_feedback") return "";
  if (pair.status === "empty_queue") return "no data";
  if (pair.rates[index] === 0) return "too weak";
  if (pair.weightsMw[index] > budgetMw) return "over budget";
  if (members.length >= config.max_pairs_per_subchannel) return "full";
  return interferenceMw + pair.weightsMw[index] > budgetMw ? "budget spent" : "has room";
}

export function explain(pair, view) {
  if (view.hasReports) return EXPLANATIONS[pair.status](pair, view);
  return (
    `${view.allocation.algorithm} gave ${pair.name} ${pair.grant ? grantOf(pair) : "nothing"}. ` +
    "This station no longer holds the reports that it chose from."
  );
}

export function explainOffset({ offsetDb }) {
  if (offsetDb === null) return null;
  if (Math.abs(offsetDb) < LEAST_SHOWN_DB) return "Offset: none, so its SINR counts as reported.";
  const size = `${fixed(Math.abs(offsetDb))} dB`;
  return `Offset: the outer loop ${offsetDb > 0 ? `takes ${size} off` : `adds ${size} to`} its SINR.`;
}

export function explainQueue({ backlogBits, slotsToDeadline }) {
  if (backlogBits === null) return null;
  if (backlogBits === 0) return "Queue: empty.";
  const queue = `Queue: ${count(Math.ceil(backlogBits / 8), "byte")}.`;
  if (slotsToDeadline === null) return queue;
  return `${queue} The oldest packet has ${count(slotsToDeadline, "slot")} left.`;
}

export const hasMargin = ({ marginDb }) => marginDb >= LEAST_SHOWN_DB;

const hasPowerCut = ({ powerCutDb }) => powerCutDb >= LEAST_SHOWN_DB;

const cuOf = ({ cu }) => `CU\u00a0${cu}`;

const budgetOf = (subchannel) =>
  `${cuOf(subchannel)}'s budget` +
  (hasMargin(subchannel) ? `, which keeps a margin of ${fixed(subchannel.marginDb)} dB` : "");

const grantOf = ({ grant, powerDbm }) =>
  `${fixed(grant.rate_bps_hz, 2)} bps/Hz at ${fixed(powerDbm)} dBm on subchannel ${grant.subchannel}`;

const EXPLANATIONS = {
  sending(pair, view) {
    const subchannel = view.subchannels[pair.grant.subchannel];
    const partners = subchannel.members.filter((other) => other !== pair).map(({ name }) => name);
    const sentences = [
      `${pair.name} gets ${grantOf(pair)}, shared with ${listed([cuOf(subchannel), ...partners])}.`,
      differenceFromReport(pair, view),
      useOfBudget(pair, subchannel),
      pair.outage === true && "It was in outage, so nothing arrived.",
      pair.outage === false && "It was delivered.",
    ];
    return sentences.filter(Boolean).join(" ");
  },

  silent: (pair) =>
    `${pair.name} was granted subchannel ${pair.grant.subchannel}, but stays silent: ` +
    (pair.refined
      ? "in round two, knowing its partners, it reported no rate."
      : "until it reports in round two, the rate that is safe with any partners is 0."),

  not_selected(pair, view) {
    const [best] = withRate(pair, view)
      .filter((subchannel) => subchannel.open && budgetShare(pair, subchannel) <= 1)
      .sort((a, b) => pair.rates[b.index] - pair.rates[a.index]);
    // Rounding can put a pair just over a budget that the station found it to fit.
    if (!best) return `${view.allocation.algorithm} left ${pair.name} out.`;
    const isFair = view.allocation.policy === "proportional_fair" && pair.averageRate !== null;
    return (
      `${pair.name} could send ${fixed(pair.rates[best.index], 2)} bps/Hz on subchannel ` +
      `${best.index}, its best fit, but ${obstacleOn(best, pair, view)}.` +
      (isFair
        ? ` Each rate is divided by its pair's average, here ${fixed(pair.averageRate, 2)}.`
        : "")
    );
  },

  over_budget(pair, view) {
    const [nearest] = withRate(pair, view)
      .filter((subchannel) => subchannel.open)
      .sort((a, b) => budgetShare(pair, a) - budgetShare(pair, b));
    const excessDb = toDb(budgetShare(pair, nearest));
    return (
      `${pair.name} interferes too much at the station: at full power, it alone would break the ` +
      `budget of every open subchannel where it has a rate. It comes nearest on subchannel ` +
      `${nearest.index}, ${excessDb < LEAST_SHOWN_DB ? "just" : `${fixed(excessDb)} dB`} over ` +
      `${budgetOf(nearest)}.`
    );
  },

  only_closed(pair, view) {
    const numbers = withRate(pair, view).map(({ index }) => index);
    const [noun, verb] = numbers.length === 1 ? ["subchannel", "is"] : ["subchannels", "are"];
    return (
      `${pair.name} reported a rate only on ${noun} ${listed(numbers)}, which ${verb} closed: ` +
      "there is no budget for any pair."
    );
  },

  empty_queue: (pair) => `${pair.name} has nothing to send: its queue is empty.`,

  absent: (pair) => `${pair.name} is silent while one of its ends is away from the cell.`,

  zero_rate(pair, { config }) {
    const lowestDb = config.effective_thresholds_db?.[0];
    if (lowestDb === undefined) return `${pair.name} reported no usable SINR on any subchannel.`;
    return (
      `${pair.name} reported CQI 0 on every subchannel: its receiver cannot reach even the lowest ` +
      `threshold, an SINR of ${exact(lowestDb)} dB, ${exact(100 * (1 - config.d2d_outage))}% of the time.`
    );
  },

  no_measurement: (pair) =>
    `The station has no gains for ${pair.name}, so it cannot tell how much it would disturb ` +
    "the CUs. Send them with POST /measurements.",

  stale_feedback({ name, ttlS }, { config }) {
    const expires = Number.isFinite(ttlS);
    const causes = [
      expires && `is more than ${exact(ttlS)} s old`,
      (config.place_cus || !expires) && "was made for another placement of the CUs",
    ].filter(Boolean);
    return `The last report from ${name} ${causes.join(", or ")}, so it no longer counts.`;
  },

  no_feedback: (pair) =>
    `The station holds no report from ${pair.name}. It has sent none, or none since a setting ` +
    "changed what a CQI means.",
};

/** Names the reported rate and what changed it, where the granted rate is another. */
function differenceFromReport(pair, { config }) {
  const granted = pair.grant.rate_bps_hz;
  const reported = fixed(pair.rates?.[pair.grant.subchannel], 2);
  if (!pair.rates || reported === fixed(granted, 2)) return null;
  const hasTwoRounds = config.feedback_rounds === 2;
  const grantedBits = (granted * config.bandwidth_hz * config.slot_ms) / 1000;
  if (pair.backlogBits !== null && grantedBits >= pair.backlogBits * (1 - 1e-9))
    return `It reported ${reported} bps/Hz, but has no more queued.`;
  const causes = [
    hasTwoRounds && (pair.refined ? "its report in round two" : "a back-off until round two"),
    hasPowerCut(pair) && `a power cut of ${fixed(pair.powerCutDb)} dB`,
  ].filter(Boolean);
  const report = `It reported ${reported} bps/Hz${hasTwoRounds ? " in round one" : ""}`;
  return causes.length ? `${report}; the rate follows ${listed(causes)}.` : `${report}.`;
}

function useOfBudget(pair, subchannel) {
  if (subchannel.released) return "That subchannel is released, so no budget applies.";
  if (subchannel.lifted) return "No budget applies.";
  return `It takes ${percent(budgetShare(pair, subchannel))} of ${budgetOf(subchannel)}.`;
}

const withRate = (pair, { subchannels }) =>
  subchannels.filter(({ index }) => pair.rates[index] > 0);

function obstacleOn(subchannel, pair, view) {
  const { index, members, budgetMw, interferenceMw } = subchannel;
  const { algorithm, chosen_by } = view.allocation;
  if (view.awaitedController) return `${view.awaitedController} has yet to grant a slot`;
  const others = listed(members.map(({ name, rates }) => `${name} (${fixed(rates?.[index], 2)})`));
  switch (resultOn(subchannel, pair, view)) {
    case "full":
      return `the ${count(members.length, "place")} there went to ${others}`;
    case "budget spent":
      return (
        `it needs ${percent(budgetShare(pair, subchannel))} of the budget, and ${others} ` +
        `left ${percent(1 - interferenceMw / budgetMw)}`
      );
    default:
      if (chosen_by === "controller") return `${algorithm} left it out although there was room`;
      return algorithm === "ssa" && members.length
        ? `ssa grants one pair a subchannel, and chose ${others}`
        : `${algorithm} left it out although there was room: it does not always find the optimum`;
  }
}
