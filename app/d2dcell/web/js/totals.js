// The station's totals, and which slots they are of.

import { byId, html, setText } from "./dom.js";
import { count, fixed, percent, whole } from "./format.js";

const withUnit = (value, text) => (value === null ? "–" : text);

const FIGURES = {
  Throughput: ({ throughput_bps_hz: rate }) => withUnit(rate, `${fixed(rate)} bps/Hz`),
  "D2D outage": (totals) => percent(totals.d2d_outage, 1),
  "CU outage": (totals) => percent(totals.cu_outage, 1),
  "CUs served": (totals) => percent(totals.cu_served, 1),
  Closed: (totals) => percent(totals.cu_unprotected, 1),
  "Jain's fairness": (totals) => fixed(totals.jain_fairness, 2),
  "Feedback bits": ({ feedback_bits_per_slot: bits }) =>
    withUnit(bits, `${whole(Math.round(bits))} a slot`),
};

const shown = Object.entries(FIGURES).map(([name, textOf]) => {
  const element = html("dd", {});
  byId("figures").append(html("div", {}, html("dt", { class: "hint" }, name), element));
  return { element, textOf };
});

export function drawTotals(totals, history, config, controller) {
  for (const { element, textOf } of shown) setText(element, textOf(totals));
  setText(byId("totals-span"), spanOf(totals, history.settingsSince(config, controller)));
}

/** Only claims the present settings where every slot is known to have had them. */
function spanOf({ slots, last_slot: last }, { since, changed }) {
  if (!last) return "No slot yet. POST /slots grants the first";
  if (!slots) return `From slot ${whole(last + 1)}, when it comes`;
  const span = count(slots, "slot");
  if (since <= last - slots + 1) return `${span}, all with these settings`;
  return changed
    ? `${span}, including earlier settings`
    : `${span}, with whatever settings each had`;
}
