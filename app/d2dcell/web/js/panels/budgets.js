// Each subchannel's interference against its budget, or why it has no budget.

import { budgetShare } from "../data/view.js";
import { badge, byId, html, hueClass, stackedBar } from "../dom.js";
import { fixed, percent, toDb } from "../format.js";
import { hasMargin } from "./explain.js";

const DENSE_ABOVE_ROWS = 14;

export function drawBudgets({ subchannels, config }) {
  byId("matrix-panel").classList.toggle("dense", subchannels.length > DENSE_ABOVE_ROWS);
  byId("budgets").replaceChildren(
    ...subchannels.map((subchannel) =>
      html(
        "li",
        { class: subchannel.open ? hueClass(subchannel.index) : "closed" },
        badge(subchannel.index),
        html("span", { class: "owner" }, `CU ${subchannel.cu}`),
        budgetCell(subchannel, config),
      ),
    ),
  );
}

function budgetCell(subchannel, config) {
  if (subchannel.lifted) return liftedBudget(subchannel, config);
  return subchannel.open ? usedBudget(subchannel, config) : closedBudget(subchannel);
}

const detail = (text) => html("span", { class: "detail" }, text);

const placesOf = ({ members }, config) =>
  html("span", {}, `${members.length}/${config.max_pairs_per_subchannel}`, detail(" pairs"));

const membersOf = ({ members }) =>
  members.map(({ name, powerDbm }) => `${name} at ${fixed(powerDbm)} dBm`).join(", ");

function usedBudget(subchannel, config) {
  const { members, budgetMw, interferenceMw, marginDb } = subchannel;
  const budget = `${fixed(toDb(budgetMw))} dBm`;
  const margin = hasMargin(subchannel) && `margin ${fixed(marginDb)} dB`;
  let title = members.length
    ? `${fixed(toDb(interferenceMw))} dBm of a budget of ${budget}, from ${membersOf(subchannel)}`
    : `No pair uses its budget of ${budget}`;
  if (margin) title += `; the outer loop's ${margin}`;
  const used = html("span", {}, html("b", {}, percent(interferenceMw / budgetMw)));
  used.append(detail(` of ${budget}`));
  const byPair = members.map((pair) => budgetShare(pair, subchannel));
  const shares = byPair.every(Number.isFinite) ? byPair : [interferenceMw / budgetMw];
  const parts = shares.map((share) => ({ share }));
  return html(
    "div",
    { class: "budget", title },
    html("p", {}, used, placesOf(subchannel, config)),
    html(
      "div",
      { class: "use" },
      stackedBar(parts, 0.6),
      config.outer_loop && html("span", { class: "detail margin" }, margin),
    ),
  );
}

function liftedBudget(subchannel, config) {
  const { cu, released, members } = subchannel;
  let title = released
    ? `CU ${cu} would almost surely miss its rate even alone, so it has no budget`
    : "protect_cus is off";
  if (members.length) title += `. Used by ${membersOf(subchannel)}`;
  const state = released ? html("b", {}, "released") : "no budget";
  const row = html("p", {}, html("span", {}, state), placesOf(subchannel, config));
  return html("div", { class: "budget", title }, row);
}

function closedBudget(subchannel) {
  const { cause, title } = causeOfClosure(subchannel);
  return html("div", { class: "budget", title }, "closed", detail(cause));
}

function causeOfClosure(subchannel) {
  const { cu, absent, budgetMw, shortfallDb, marginDb } = subchannel;
  if (budgetMw === null)
    return { cause: ": not measured", title: "Send the CU's gain with POST /measurements" };
  if (absent) return { cause: ": absent", title: `The station receives no signal from CU ${cu}` };
  if (Number.isNaN(shortfallDb))
    return { cause: "", title: `CU ${cu} could tolerate no interference` };
  if (hasMargin(subchannel) && shortfallDb < marginDb) {
    return {
      cause: ` by a margin of ${fixed(marginDb)} dB`,
      title: `CU ${cu} had outages, so the outer loop takes that off its gain. The margin decays`,
    };
  }
  const lackingDb = shortfallDb - marginDb;
  const lacking = `${lackingDb < 0.05 ? "<0.1" : fixed(lackingDb)} dB`;
  return {
    cause: `: ${lacking} short`,
    title: `With ${lacking} more signal, CU ${cu} would just keep its guarantee alone`,
  };
}
