// The settings that can be changed from the page.

import { byId, setOptions, setText } from "./dom.js";
import { count } from "./format.js";

const TABLE_I_BITS = [1, 2, 4];
const MOST_EXACT_REPORTS = 3000; // subchannels × pairs; beyond that, a slot may take seconds
const SWITCHES = ["place_cus", "outer_loop"];

const form = byId("controls");
const fields = form.elements;

// For each field, the change that its text stands for.
const CHANGES = {
  max_pairs_per_subchannel: (text) => ({ max_pairs_per_subchannel: Number(text) }),
  // Thresholds of the cell's own would not fit another q.
  feedback_bits: (text) => ({ feedback_bits: text ? Number(text) : null, thresholds_db: null }),
  algorithm: (algorithm) => ({ algorithm }),
  policy: (policy) => ({ policy }),
  feedback_rounds: (text) => ({ feedback_rounds: Number(text) }),
};

let typing = false;
let unanswered = 0;

/** `apply` sends a change to the station. Changes go one at a time, so the last one stands. */
export function setUpControls(apply) {
  let queue = Promise.resolve();
  const k = fields.max_pairs_per_subchannel;
  k.addEventListener("input", () => (typing = true));
  k.addEventListener("blur", () => (typing = false));
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("change", ({ target }) => {
    if (!target.reportValidity()) return;
    const { name, value, checked } = target;
    const changes = SWITCHES.includes(name) ? { [name]: checked } : CHANGES[name](value);
    typing = false;
    unanswered += 1;
    queue = queue.then(() => apply(changes)).finally(() => (unanswered -= 1));
  });
}

export function drawControls(config, controller, algorithms, pairs) {
  if (unanswered) return;
  const bits = [...new Set([...TABLE_I_BITS, config.feedback_bits ?? 1])].sort();
  const sizes = bits.map((q) => ({ value: String(q), label: count(q, "bit") }));
  const unquantised = { value: "", label: "Unquantised" };
  setOptions(fields.feedback_bits, [...sizes, unquantised], String(config.feedback_bits ?? ""));

  drawAlgorithms(config, controller, algorithms, pairs);
  for (const name of SWITCHES) fields[name].checked = config[name];
  for (const name of [
    "policy",
    "feedback_rounds",
    ...(typing ? [] : ["max_pairs_per_subchannel"]),
  ]) {
    if (fields[name].value !== String(config[name])) fields[name].value = config[name];
  }
}

function drawAlgorithms(config, controller, algorithms, pairs) {
  // `exhaustive` refuses every slot once a 13th pair reports, and `exact` finds the same optimum.
  const isLarge = config.subchannels * pairs > MOST_EXACT_REPORTS;
  const halts = (name) => name === "exhaustive" || (name === "exact" && isLarge);
  const chosen = controller ?? config.algorithm;
  const offered = algorithms.filter(({ name }) => name === chosen || !halts(name));
  const summaries = new Map(offered.map(({ name, summary }) => [name, summary]));
  if (controller)
    summaries.set(chosen, "A controller outside the station chooses, and asks for each slot");
  if (!summaries.has(chosen)) summaries.set(chosen, "Not on this station");
  const named = [...summaries].map(([value, title]) => ({ value, title }));
  setOptions(fields.algorithm, named, chosen);
  fields.algorithm.title = summaries.get(chosen);
  fields.algorithm.disabled = Boolean(controller);
  setText(byId("chooser"), controller ? "Controller" : "Algorithm");
}
