// The settings that can be changed from the page.

import { byId, setOptions } from "./dom.js";
import { count } from "./format.js";

const TABLE_I_BITS = [1, 2, 4];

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
    const changes = CHANGES[target.name](target.value);
    typing = false;
    unanswered += 1;
    queue = queue.then(() => apply(changes)).finally(() => (unanswered -= 1));
  });
}

export function drawControls(config, algorithms) {
  if (unanswered) return;
  const bits = [...new Set([...TABLE_I_BITS, config.feedback_bits ?? 1])].sort();
  const sizes = bits.map((q) => ({ value: String(q), label: count(q, "bit") }));
  const unquantised = { value: "", label: "Unquantised" };
  setOptions(fields.feedback_bits, [...sizes, unquantised], String(config.feedback_bits ?? ""));

  const summaries = new Map(algorithms.map(({ name, summary }) => [name, summary]));
  if (!summaries.has(config.algorithm)) summaries.set(config.algorithm, "Not on this station");
  const named = [...summaries].map(([value, title]) => ({ value, title }));
  setOptions(fields.algorithm, named, config.algorithm);
  fields.algorithm.title = summaries.get(config.algorithm);

  for (const name of [
    "policy",
    "feedback_rounds",
    ...(typing ? [] : ["max_pairs_per_subchannel"]),
  ]) {
    if (fields[name].value !== String(config[name])) fields[name].value = config[name];
  }
}
