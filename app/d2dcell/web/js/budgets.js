// Each subchannel's interference against its budget, or why it is closed.

import { badge, byId, html, hueClass, stackedBar } from "./dom.js";
import { fixed, percent, toDb } from "./format.js";
import { budgetShare } from "./picture.js";

const ROOMY_ROWS = 14;

export function drawBudgets({ subchannels, config }) {
  byId("matrix-panel").classList.toggle("dense", subchannels.length > ROOMY_ROWS);
  byId("budgets").replaceChildren(
    ...subchannels.map((each) =>
      html(
        "li",
        { class: each.open ? hueClass(each.index) : "closed" },
        badge(each.index),
        each.open ? spending(each, config) : closure(each),
      ),
    ),
  );
}

function spending(subchannel, config) {
  const { members, budgetMw, interferenceMw } = subchannel;
  const budget = `${fixed(toDb(budgetMw))} dBm`;
  const title = members.length
    ? `${fixed(toDb(interferenceMw))} dBm from ${members.map(({ name }) => name).join(", ")}, of a budget of ${budget}`
    : `No pair uses its budget of ${budget}`;
  const used = html("b", {}, percent(interferenceMw / budgetMw));
  return html(
    "div",
    { class: "budget", title },
    html(
      "p",
      {},
      html("span", {}, used, html("span", { class: "detail" }, ` of ${budget}`)),
      `${members.length}/${config.max_pairs_per_subchannel} pairs`,
    ),
    stackedBar(
      members.map((pair) => ({ share: budgetShare(pair, subchannel) })),
      0.6,
    ),
  );
}

function closure({ shortfallDb }) {
  const known = shortfallDb !== null;
  const title = known
    ? `With ${fixed(shortfallDb)} dB more signal, this CU would just keep its guarantee alone`
    : "The CU's gain comes by POST /measurements";
  const why = known ? `: CU ${fixed(shortfallDb)} dB short` : ": CU not measured";
  return html("div", { class: "budget", title }, "closed", html("span", { class: "detail" }, why));
}
