// The chosen pair: its fate and why, its recent record, and its report beside its gains.

import { badge, byId, html, setNotice, setOptions, setText, stackedBar } from "./dom.js";
import { explain, explainOffset, resultOn } from "./explain.js";
import { FATES, FATES_WITHOUT_REPORTS } from "./fates.js";
import { count, fixed, percent } from "./format.js";
import { budgetShare } from "./picture.js";

export function drawInspector(picture, pair, history) {
  const quantised = picture.config.feedback_bits !== null;
  setOptions(
    byId("pair"),
    picture.pairs.map(({ name }) => ({ value: name })),
    pair.name,
  );
  byId("verdict").replaceChildren(fateKey(pair.fate), fateName(pair.fate, picture));
  setText(byId("why"), explain(pair, picture));
  setNotice(byId("offset"), explainOffset(pair));
  byId("record").replaceChildren(...record(history.recordOf(pair.name), pair));
  setText(byId("level-title"), quantised ? "CQI" : "SINR, dB");
  const rank = ({ index, open }) => open + (index === pair.grant?.subchannel);
  const ranked = picture.subchannels.toSorted((a, b) => rank(b) - rank(a));
  byId("report").replaceChildren(...ranked.map((each) => row(each, pair, picture, quantised)));
}

export const fateName = (fate, { hasReports }) =>
  (hasReports ? FATES : FATES_WITHOUT_REPORTS)[fate];

export const fateKey = (fate) => html("i", { class: "key fate", "data-fate": fate });

function record(fates, pair) {
  if (!fates.length) return [];
  const names = { ...FATES_WITHOUT_REPORTS };
  if (pair.fate === "absent") names.zero_rate = "too weak or absent";
  const shares = Object.keys(FATES)
    .map((fate) => ({ fate, share: fates.filter((each) => each === fate).length / fates.length }))
    .filter(({ share }) => share > 0);
  const item = ({ fate, share }) =>
    html("li", {}, fateKey(fate), `${percent(share)} ${names[fate]}`);
  return [
    html("p", { class: "hint" }, `Over its last ${count(fates.length, "slot")}`),
    stackedBar(shares.map(({ fate, share }) => ({ share, "data-fate": fate }))),
    html("ul", { class: "legend" }, shares.map(item)),
  ];
}

// Rounding must not put a figure on the other side of the rule that it explains.
const rateText = (rate) => (rate > 0 && rate < 0.005 ? "<0.01" : fixed(rate, 2));

function shareText(share) {
  if (share >= 10) return ">999%";
  return share > 1 && percent(share) === "100%" ? ">100%" : percent(share);
}

function row(subchannel, pair, picture, quantised) {
  const { index, open } = subchannel;
  const result = resultOn(subchannel, pair, picture);
  const absent = pair.fate === "absent";
  const share = open && !absent ? budgetShare(pair, subchannel) : NaN;
  const cells = [
    String(subchannel.cu),
    fixed(pair.levels?.[index], quantised ? 0 : 1),
    rateText(pair.rates?.[index]),
    fixed(absent ? NaN : pair.gainsDb?.[index]),
    shareText(share),
    result,
  ];
  return html(
    "tr",
    { class: result === "granted" || result === "closed" ? result : "" },
    html("th", { scope: "row" }, badge(index)),
    cells.map((text) => html("td", {}, text)),
  );
}
