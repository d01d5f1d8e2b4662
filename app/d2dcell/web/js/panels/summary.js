// The allocation in one sentence, the number of pairs with each status, and the offer to place CUs.

import { STATUS_NAMES } from "../data/statuses.js";
import { byId, html, setText } from "../dom.js";
import { count, fixed, grouped, mean, percent } from "../format.js";
import { statusKey, statusName } from "./inspector.js";

// The commonest statuses are shown even at 0, or the row would jump about.
const ALWAYS_SHOWN = ["sending", "not_selected", "over_budget", "only_closed", "zero_rate"];

export function setUpSummary(onStatus) {
  for (const status of Object.keys(STATUS_NAMES)) {
    const button = html(
      "button",
      { type: "button", value: status, title: "Pause, and show the next such pair" },
      [statusKey(status), html("b", {}), " ", html("span", {})],
    );
    button.addEventListener("click", () => onStatus(status));
    byId("status-counts").append(button);
  }
}

export function drawSummary(view, isSuperseded) {
  const pairsWith = (status) => view.pairs.filter((pair) => pair.status === status).length;
  const { moment, headline } = sentenceOf(view, pairsWith("sending"));
  setText(byId("moment"), `${moment}${isSuperseded ? ", under earlier settings" : ""}:`);
  setText(byId("headline"), headline);
  const alwaysShown = view.hasTraffic ? [...ALWAYS_SHOWN, "empty_queue"] : ALWAYS_SHOWN;
  for (const button of byId("status-counts").children) {
    const pairs = pairsWith(button.value);
    button.hidden = pairs === 0 && !(view.hasReports && alwaysShown.includes(button.value));
    setText(button.querySelector("b"), grouped(pairs));
    setText(button.querySelector("span"), statusName(button.value, view));
  }
}

function sentenceOf({ allocation, awaitedController, pairs, subchannels }, sending) {
  if (awaitedController) {
    const headline = `nobody sends until ${awaitedController} grants a slot`;
    return { moment: "Right now", headline };
  }
  const isGranted = allocation.slot !== undefined;
  let verb = "would send";
  if (isGranted) verb = sending === 1 ? "sends" : "send";
  const open = subchannels.filter((each) => each.open).length;
  const released = subchannels.filter((each) => each.released).length;
  return {
    moment: isGranted ? `Slot ${grouped(allocation.slot)}` : "Right now",
    headline:
      `${grouped(sending)} of ${count(pairs.length, "pair")} ${verb} ` +
      `${fixed(allocation.sum_rate_bps_hz)} bps/Hz on ${count(open, "open subchannel")}` +
      (released ? `, ${released} released` : ""),
  };
}

/** Averages over many slots where it can, so that the offer does not flicker with the fading. */
export function drawPlacementOffer({ view: { subchannels }, history, config, controller }) {
  const slots = history.slotsUnder(config, controller);
  const closedNow = subchannels.filter((each) => !each.open).length / subchannels.length;
  const closedShare = slots.length ? mean(slots, "closedShare") : closedNow;
  const canPlace = subchannels.length > 1 && subchannels[0].budgetMw !== null;
  const isOffered = closedShare > 0.5 && canPlace && !config.place_cus;
  byId("offer").hidden = !isOffered;
  byId("closed-note").hidden = isOffered || !config.protect_cus;
  byId("released-note").hidden = !config.release_below;
  setText(byId("closed-share"), percent(closedShare));
}
