// The selected pair: its status and the reason for it, its recent record, its report and its gains.

import { STATUS_NAMES, namesWithoutReports } from "../data/statuses.js";
import { budgetShare } from "../data/view.js";
import { badge, byId, html, setNotice, setOptions, setText, stackedBar } from "../dom.js";
import { count, fixed, percent } from "../format.js";
import { explain, explainOffset, explainQueue, resultOn } from "./explain.js";

export function drawInspector(view, pair, history) {
  const isQuantised = view.config.feedback_bits !== null;
  const options = view.pairs.map(({ name }) => ({ value: name }));
  setOptions(byId("pair"), options, pair.name);
  byId("pair-status").replaceChildren(statusKey(pair.status), statusName(pair.status, view));
  setText(byId("explanation"), explain(pair, view));
  setNotice(byId("queue"), explainQueue(pair));
  setNotice(byId("offset"), explainOffset(pair));
  byId("record").replaceChildren(...recordOf(history.statusesOf(pair.name), pair, view));
  setText(byId("level-title"), isQuantised ? "CQI" : "SINR, dB");
  // The granted subchannel comes first, and the closed ones last.
  const rank = ({ index, open }) => Number(open) + Number(index === pair.grant?.subchannel);
  const ranked = view.subchannels.toSorted((a, b) => rank(b) - rank(a));
  byId("report").replaceChildren(...ranked.map((each) => rowOf(each, pair, view, isQuantised)));
}

export const statusName = (status, view) =>
  (view.hasReports ? STATUS_NAMES : namesWithoutReports(view))[status];

export const statusKey = (status) => html("i", { class: "key status", "data-status": status });

function recordOf(statuses, pair, { hasTraffic }) {
  if (!statuses.length) return [];
  const names = namesWithoutReports({ hasTraffic, isAbsent: pair.status === "absent" });
  const shareOf = (status) => statuses.filter((each) => each === status).length / statuses.length;
  const shares = Object.keys(STATUS_NAMES)
    .map((status) => ({ status, share: shareOf(status) }))
    .filter(({ share }) => share > 0);
  const item = ({ status, share }) =>
    html("li", {}, statusKey(status), `${percent(share)} ${names[status]}`);
  return [
    html("p", { class: "hint" }, `Over its last ${count(statuses.length, "slot")}`),
    stackedBar(shares.map(({ status, share }) => ({ share, "data-status": status }))),
    html("ul", { class: "legend" }, shares.map(item)),
  ];
}

// Rounding must not move a number across the limit that explains the result beside it.
const rateText = (rate) => (rate > 0 && rate < 0.005 ? "<0.01" : fixed(rate, 2));

function shareText(share) {
  if (share >= 10) return ">999%";
  return share > 1 && percent(share) === "100%" ? ">100%" : percent(share);
}

function rowOf(subchannel, pair, view, isQuantised) {
  const { index, open, lifted } = subchannel;
  const result = resultOn(subchannel, pair, view);
  const isAbsent = pair.status === "absent";
  const share = open && !isAbsent ? budgetShare(pair, subchannel) : NaN;
  const cells = [
    String(subchannel.cu),
    fixed(pair.levels?.[index], isQuantised ? 0 : 1),
    rateText(pair.rates?.[index]),
    fixed(isAbsent ? NaN : pair.gainsDb?.[index]),
    lifted ? "none" : shareText(share),
    result === "granted" ? `granted ${rateText(pair.grant.rate_bps_hz)}` : result,
  ];
  return html(
    "tr",
    { class: result === "granted" || result === "closed" ? result : "" },
    html("th", { scope: "row" }, badge(index)),
    cells.map((text) => html("td", {}, text)),
  );
}
