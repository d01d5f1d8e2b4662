// The allocation in one sentence, how many pairs met each fate, and the totals of the run.

import { byId, html, setText } from "./dom.js";
import { FATES } from "./fates.js";
import { count, fixed, percent, whole } from "./format.js";
import { fateKey } from "./inspector.js";

const ALWAYS_SHOWN = ["sending", "not_selected", "over_budget", "zero_rate"];

export function setUpSummary(onFate) {
  for (const fate of Object.keys(FATES)) {
    const attributes = { type: "button", value: fate, title: "Pause, and show the next such pair" };
    const button = html("button", attributes, fateKey(fate), html("b", {}), ` ${FATES[fate]}`);
    button.addEventListener("click", () => onFate(fate));
    byId("fates").append(button);
  }
}

export function drawSummary({ allocation, pairs, subchannels }) {
  const howMany = (fate) => pairs.filter((pair) => pair.fate === fate).length;
  const open = subchannels.filter((each) => each.open).length;
  const granted = allocation.slot !== undefined;
  const sending = howMany("sending");
  const verb = granted ? (sending === 1 ? "sends" : "send") : "would send";
  setText(byId("moment"), granted ? `Slot ${whole(allocation.slot)}:` : "Right now,");
  setText(
    byId("headline"),
    `${whole(sending)} of ${count(pairs.length, "pair")} ${verb} ` +
      `${fixed(allocation.sum_rate_bps_hz)} bps/Hz on ${count(open, "open subchannel")}`,
  );
  for (const button of byId("fates").children) {
    const n = howMany(button.value);
    button.hidden = n === 0 && !ALWAYS_SHOWN.includes(button.value);
    setText(button.querySelector("b"), whole(n));
  }
}

export function drawTotals(totals) {
  const bits = totals.feedback_bits_per_slot;
  const figures = [
    `throughput ${fixed(totals.throughput_bps_hz)} bps/Hz`,
    `D2D outage ${percent(totals.d2d_outage, 1)}`,
    `CU outage ${percent(totals.cu_outage, 1)}`,
    `subchannels closed ${percent(totals.cu_unprotected)}`,
    `Jain's fairness ${fixed(totals.jain_fairness, 2)}`,
    `feedback ${bits === null ? "unquantised" : `${whole(Math.round(bits))} bits a slot`}`,
  ];
  const text = totals.slots
    ? `Over all ${count(totals.slots, "slot")}: ${figures.join(" · ")}`
    : "No slot has been granted yet. POST /slots grants the allocation above.";
  setText(byId("totals"), text);
}
