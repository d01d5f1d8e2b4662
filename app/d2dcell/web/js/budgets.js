// Each subchannel's interference against its budget, or why it is closed.

import { badge, byId, html, hueClass, stackedBar } from "./dom.js";
import { hasMargin } from "./explain.js";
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
        html("span", { class: "owner" }, `CU ${each.cu}`),
        each.open ? spending(each, config) : closure(each),
      ),
    ),
  );
}

function spending(subchannel, config) {
  const { members, budgetMw, interferenceMw, marginDb } = subchannel;
  const budget = `${fixed(toDb(budgetMw))} dBm`;
  const margin = hasMargin(subchannel) && `margin ${fixed(marginDb)} dB`;
  const names = members.map(({ name }) => name).join(", ");
  const title =
    (members.length
      ? `${fixed(toDb(interferenceMw))} dBm from ${names}, of a budget of ${budget}`
      : `No pair uses its budget of ${budget}`) + (margin ? `; the outer loop's ${margin}` : "");
  const used = html("b", {}, percent(interferenceMw / budgetMw));
  const shares = members.map((pair) => budgetShare(pair, subchannel));
  const known = shares.every(Number.isFinite) ? shares : [interferenceMw / budgetMw];
  return html(
    "div",
    { class: "budget", title },
    html(
      "p",
      {},
      html("span", {}, used, html("span", { class: "detail" }, ` of ${budget}`)),
      `${members.length}/${config.max_pairs_per_subchannel} pairs`,
    ),
    html(
      "div",
      { class: "use" },
      stackedBar(
        known.map((share) => ({ share })),
        0.6,
      ),
      config.outer_loop && html("span", { class: "detail margin" }, margin),
    ),
  );
}

function closure(subchannel) {
  const [why, title] = whyClosed(subchannel);
  return html("div", { class: "budget", title }, "closed", html("span", { class: "detail" }, why));
}

function whyClosed(subchannel) {
  const { cu, absent, budgetMw, shortfallDb, marginDb } = subchannel;
  if (budgetMw === null) return [": not measured", "The CU's gain comes by POST /measurements"];
  if (absent) return [": absent", `The station hears nothing of CU ${cu}`];
  if (Number.isNaN(shortfallDb)) return ["", `CU ${cu} could bear no interference`];
  if (hasMargin(subchannel) && shortfallDb < marginDb) {
    return [
      ` by a margin of ${fixed(marginDb)} dB`,
      `CU ${cu} had outages, so the outer loop takes that off its gain. It wears off`,
    ];
  }
  const shortDb = shortfallDb - marginDb;
  const short = `${shortDb < 0.05 ? "<0.1" : fixed(shortDb)} dB`;
  return [
    `: ${short} short`,
    `With ${short} more signal, CU ${cu} would just keep its guarantee alone`,
  ];
}
