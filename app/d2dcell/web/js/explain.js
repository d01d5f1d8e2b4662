// Why a pair was or was not scheduled, in words.

import { count, exact, fixed, listed, percent, toDb } from "./format.js";
import { budgetShare } from "./picture.js";

/** The first thing that kept a pair off one subchannel, in a word or two. */
export function resultOn(subchannel, pair, { config }) {
  const { index, members, budgetMw, interferenceMw } = subchannel;
  if (pair.grant?.subchannel === index) return "granted";
  if (!subchannel.open) return "closed";
  if (pair.fate === "absent") return "absent";
  if (!pair.rates || !pair.weightsMw || pair.fate === "stale_feedback") return "";
  if (pair.rates[index] === 0) return "too weak";
  if (pair.weightsMw[index] > budgetMw) return "over budget";
  if (members.length >= config.max_pairs_per_subchannel) return "full";
  return interferenceMw + pair.weightsMw[index] > budgetMw ? "budget spent" : "has room";
}

export function explain(pair, picture) {
  if (picture.hasReports) return EXPLANATIONS[pair.fate](pair, picture);
  const got = pair.grant
    ? `${fixed(pair.grant.rate_bps_hz, 2)} bps/Hz on subchannel ${pair.grant.subchannel}`
    : "nothing";
  return (
    `${picture.allocation.algorithm} gave ${pair.name} ${got}. ` +
    "This station no longer holds the reports that it chose from."
  );
}

export function explainOffset({ offsetDb }) {
  if (offsetDb === null) return null;
  const size = `${fixed(Math.abs(offsetDb))} dB`;
  if (size === "0.0 dB") return "Offset: none, so its SINR counts as reported.";
  return `Offset: the outer loop ${offsetDb > 0 ? `takes ${size} off` : `adds ${size} to`} its SINR.`;
}

export const hasMargin = ({ marginDb }) => marginDb >= 0.05; // less would be shown as 0.0

const cuOf = ({ cu }) => `CU\u00a0${cu}`;

const budgetOf = (subchannel) =>
  `${cuOf(subchannel)}'s budget` +
  (hasMargin(subchannel) ? `, which keeps a margin of ${fixed(subchannel.marginDb)} dB` : "");

const EXPLANATIONS = {
  sending(pair, { subchannels, config }) {
    const round = pair.refined ? " after round two" : " until round two";
    const subchannel = subchannels[pair.grant.subchannel];
    const partners = subchannel.members.filter((other) => other !== pair).map(({ name }) => name);
    const outcome = pair.outage ? " It was in outage, so nothing arrived." : " It was delivered.";
    return (
      `${pair.name} gets ${fixed(pair.grant.rate_bps_hz, 2)} bps/Hz` +
      `${config.feedback_rounds === 2 ? round : ""} on subchannel ${subchannel.index}, ` +
      `which it shares with ${listed([cuOf(subchannel), ...partners])}. ` +
      `It takes ${percent(budgetShare(pair, subchannel))} of ${budgetOf(subchannel)}.` +
      (pair.outage === undefined ? "" : outcome)
    );
  },

  silent: (pair) =>
    `${pair.name} was granted subchannel ${pair.grant.subchannel}, but stays silent: ` +
    (pair.refined
      ? "in round two, knowing its partners, it could promise no rate."
      : "until it reports in round two, the rate that is safe with any partners is 0."),

  not_selected(pair, picture) {
    const [best] = usable(pair, picture)
      .filter((subchannel) => subchannel.open && budgetShare(pair, subchannel) <= 1)
      .sort((a, b) => pair.rates[b.index] - pair.rates[a.index]);
    if (!best) return `${picture.allocation.algorithm} left ${pair.name} out.`; // by a rounding
    const fair = picture.allocation.policy === "proportional_fair" && pair.averageRate !== null;
    return (
      `${pair.name} could send ${fixed(pair.rates[best.index], 2)} bps/Hz on subchannel ` +
      `${best.index}, its best fit, but ${obstacle(best, pair, picture)}.` +
      (fair
        ? ` Each rate counts against its pair's average, here ${fixed(pair.averageRate, 2)}.`
        : "")
    );
  },

  over_budget(pair, picture) {
    const [nearest] = usable(pair, picture)
      .filter((subchannel) => subchannel.open)
      .sort((a, b) => budgetShare(pair, a) - budgetShare(pair, b));
    const overDb = toDb(budgetShare(pair, nearest));
    return (
      `${pair.name} is too loud at the station: on every open subchannel where it has a rate, ` +
      `it alone would break the budget. It comes nearest on subchannel ${nearest.index}, ` +
      `${overDb < 0.05 ? "just" : `${fixed(overDb)} dB`} over ${budgetOf(nearest)}.`
    );
  },

  closed_out(pair, picture) {
    const numbers = usable(pair, picture).map(({ index }) => index);
    const [noun, verb] = numbers.length === 1 ? ["subchannel", "is"] : ["subchannels", "are"];
    return (
      `${pair.name} can promise a rate only on ${noun} ${listed(numbers)}, which ${verb} closed: ` +
      "there is no budget for any pair."
    );
  },

  absent: (pair) => `${pair.name} is silent while one of its ends is away from the cell.`,

  zero_rate(pair, { config }) {
    const lowest = config.effective_thresholds_db?.[0];
    if (lowest === undefined) return `${pair.name} reported no usable SINR on any subchannel.`;
    return (
      `${pair.name} reported CQI 0 on every subchannel: its receiver cannot promise even the ` +
      `lowest threshold, an SINR of ${exact(lowest)} dB, ${exact(100 * (1 - config.d2d_outage))}% of the time.`
    );
  },

  no_measurement: (pair) =>
    `The station has no gains for ${pair.name}, so it cannot tell how much it would disturb ` +
    "the CUs. They come by POST /measurements.",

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

const usable = (pair, { subchannels }) => subchannels.filter(({ index }) => pair.rates[index] > 0);

function obstacle(subchannel, pair, picture) {
  const { index, members, budgetMw, interferenceMw } = subchannel;
  const { algorithm, chosen_by } = picture.allocation;
  if (picture.awaited) return `${picture.awaited} has yet to grant a slot`;
  const rivals = listed(members.map(({ name, rates }) => `${name} (${fixed(rates?.[index], 2)})`));
  switch (resultOn(subchannel, pair, picture)) {
    case "full":
      return `the ${count(members.length, "place")} there went to ${rivals}`;
    case "budget spent":
      return (
        `it needs ${percent(budgetShare(pair, subchannel))} of the budget, and ${rivals} ` +
        `left ${percent(1 - interferenceMw / budgetMw)}`
      );
    default:
      if (chosen_by === "controller") return `${algorithm} left it out although there was room`;
      return algorithm === "ssa" && members.length
        ? `ssa grants one pair a subchannel, and chose ${rivals}`
        : `${algorithm} left it out although there was room: it does not always find the optimum`;
  }
}
