// The chosen pair: its fate and why, its recent record, and its report beside its gains.

import { badge, byId, html, setOptions, setText, stackedBar } from "./dom.js";
import { explain, resultOn } from "./explain.js";
import { FATES } from "./fates.js";
import { count, fixed, percent } from "./format.js";
import { budgetShare } from "./picture.js";

export function drawInspector(picture, pair, history) {
  const quantised = picture.config.feedback_bits !== null;
  setOptions(
    byId("pair"),
    picture.pairs.map(({ name }) => ({ value: name })),
    pair.name,
  );
  byId("verdict").replaceChildren(fateKey(pair.fate), FATES[pair.fate]);
  setText(byId("why"), explain(pair, picture));
  byId("record").replaceChildren(...record(history.recordOf(pair.name)));
  setText(byId("level-title"), quantised ? "CQI" : "SINR, dB");
  const openFirst = picture.subchannels.toSorted((a, b) => b.open - a.open);
  byId("report").replaceChildren(...openFirst.map((each) => row(each, pair, picture, quantised)));
}

export const fateKey = (fate) => html("i", { class: "key fate", "data-fate": fate });

function record(fates) {
  if (!fates.length) return [];
  const shares = Object.keys(FATES)
    .map((fate) => ({ fate, share: fates.filter((each) => each === fate).length / fates.length }))
    .filter(({ share }) => share > 0);
  const item = ({ fate, share }) =>
    html("li", {}, fateKey(fate), `${percent(share)} ${FATES[fate]}`);
  return [
    html("p", { class: "hint" }, `Over its last ${count(fates.length, "slot")}`),
    stackedBar(shares.map(({ fate, share }) => ({ share, "data-fate": fate }))),
    html("ul", { class: "legend" }, shares.map(item)),
  ];
}

function row(subchannel, pair, picture, quantised) {
  const { index, open } = subchannel;
  const result = resultOn(subchannel, pair, picture);
  const share = open ? budgetShare(pair, subchannel) : NaN;
  const cells = [
    fixed(pair.levels?.[index], quantised ? 0 : 1),
    fixed(pair.rates?.[index], 2),
    fixed(pair.gainsDb?.[index]),
    share >= 10 ? ">999%" : percent(share),
    result,
  ];
  return html(
    "tr",
    { class: result === "granted" || result === "closed" ? result : "" },
    html("th", { scope: "row" }, badge(index)),
    cells.map((text) => html("td", {}, text)),
  );
}
