// The allocation in one sentence, how many pairs met each fate, and what would open the cell.

import { byId, html, setText } from "./dom.js";
import { FATES } from "./fates.js";
import { count, fixed, mean, percent, whole } from "./format.js";
import { fateKey, fateName } from "./inspector.js";

// The commonest, which would make the row jump about if they came and went.
const ALWAYS_SHOWN = ["sending", "not_selected", "over_budget", "closed_out", "zero_rate"];

export function setUpSummary(onFate) {
  for (const fate of Object.keys(FATES)) {
    const attributes = { type: "button", value: fate, title: "Pause, and show the next such pair" };
    const button = html("button", attributes, fateKey(fate), html("b", {}), " ", html("span", {}));
    button.addEventListener("click", () => onFate(fate));
    byId("fates").append(button);
  }
}

export function drawSummary(picture, superseded) {
  const howMany = (fate) => picture.pairs.filter((pair) => pair.fate === fate).length;
  const [moment, headline] = sentence(picture, howMany("sending"));
  setText(byId("moment"), `${moment}${superseded ? ", under earlier settings" : ""}:`);
  setText(byId("headline"), headline);
  for (const button of byId("fates").children) {
    const n = howMany(button.value);
    button.hidden = n === 0 && !(picture.hasReports && ALWAYS_SHOWN.includes(button.value));
    setText(button.querySelector("b"), whole(n));
    setText(button.querySelector("span"), fateName(button.value, picture));
  }
}

function sentence({ allocation, awaited, pairs, subchannels }, sending) {
  if (awaited) return ["Right now", `nobody sends until ${awaited} grants a slot`];
  const granted = allocation.slot !== undefined;
  const verb = granted ? (sending === 1 ? "sends" : "send") : "would send";
  const open = subchannels.filter((each) => each.open).length;
  return [
    granted ? `Slot ${whole(allocation.slot)}` : "Right now",
    `${whole(sending)} of ${count(pairs.length, "pair")} ${verb} ` +
      `${fixed(allocation.sum_rate_bps_hz)} bps/Hz on ${count(open, "open subchannel")}`,
  ];
}

/** Goes by many slots where it can, so that the offer does not come and go with the fading. */
export function drawOffer({ subchannels }, history, config, controller) {
  const slots = history.madeUnder(config, controller);
  const now = subchannels.filter((each) => !each.open).length / subchannels.length;
  const closed = slots.length ? mean(slots, "closed") : now;
  const couldMove = subchannels.length > 1 && subchannels[0].budgetMw !== null;
  const offers = closed > 0.5 && couldMove && !config.place_cus;
  byId("offer").hidden = !offers;
  byId("closed-note").hidden = offers;
  setText(byId("closed-share"), percent(closed));
}
