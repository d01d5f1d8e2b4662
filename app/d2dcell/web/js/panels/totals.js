// The station's totals, one for each metric in its table, and the slots that they cover.

import { formatted, metricsToShow } from "../data/metrics.js";
import { byId, html, setText } from "../dom.js";
import { count, grouped } from "../format.js";

let drawn = {};

export function drawTotals({ totals, metrics, view, history, config, controller }) {
  setText(byId("totals-span"), spanOf(totals, history.settingsSince(config, controller)));
  if (drawn.totals === totals && drawn.view === view) return;
  drawn = { totals, view };
  const items = metricsToShow(metrics, view.hasTraffic).map((metric) =>
    html(
      "div",
      { title: metric.description },
      html("dt", { class: "hint" }, metric.label),
      html("dd", {}, textOf(metric, totals[metric.name])),
    ),
  );
  byId("metrics").replaceChildren(...items);
}

function textOf(metric, value) {
  const { number, unit } = formatted(metric, value);
  if (!Number.isFinite(value) || !unit) return number;
  return unit === "%" ? `${number}%` : `${number} ${unit}`;
}

/** Claims the present settings only where every slot is known to have had them. */
function spanOf({ slots, last_slot: last }, { since, changed }) {
  if (!last) return "No slot yet. POST /slots grants the first";
  if (!slots) return `From slot ${grouped(last + 1)}, when it comes`;
  const span = count(slots, "slot");
  if (since <= last - slots + 1) return `${span}, all with these settings`;
  return changed
    ? `${span}, including earlier settings`
    : `${span}, with whatever settings each had`;
}
