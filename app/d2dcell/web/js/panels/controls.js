// The settings that can be changed from the page.

import { byId, setOptions, setText } from "../dom.js";
import { count, exact } from "../format.js";

const TABLE_I_BITS = [1, 2, 4];
const RELEASE_BELOW = 0.05; // what the switch sets
const MAX_EXACT_REPORTS = 3000; // subchannels × pairs; beyond this, `exact` may take seconds a slot
const SWITCHES = ["place_cus", "outer_loop", "release_below"];

const form = byId("controls");
const fields = form.elements;

// For each field, the change to the cell that it stands for.
const CHANGES = {
  max_pairs_per_subchannel: ({ value }) => ({ max_pairs_per_subchannel: Number(value) }),
  // The cell's own thresholds, if it has any, would not fit another q.
  feedback_bits: ({ value }) => ({
    feedback_bits: value ? Number(value) : null,
    thresholds_db: null,
  }),
  algorithm: ({ value }) => ({ algorithm: value }),
  policy: ({ value }) => ({ policy: value }),
  feedback_rounds: ({ value }) => ({ feedback_rounds: Number(value) }),
  place_cus: ({ checked }) => ({ place_cus: checked }),
  outer_loop: ({ checked }) => ({ outer_loop: checked }),
  release_below: ({ checked }) => ({ release_below: checked ? RELEASE_BELOW : 0 }),
};

let isTyping = false;
let pendingChanges = 0;

/** `apply` sends a change to the station. Changes are sent in order, so the last one wins. */
export function setUpControls(apply) {
  let queue = Promise.resolve();
  const k = fields.max_pairs_per_subchannel;
  k.addEventListener("input", () => (isTyping = true));
  k.addEventListener("blur", () => (isTyping = false));
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("change", ({ target }) => {
    if (!target.reportValidity()) return;
    const changes = CHANGES[target.name](target);
    isTyping = false;
    pendingChanges += 1;
    queue = queue.then(() => apply(changes)).finally(() => (pendingChanges -= 1));
  });
}

export function drawControls(config, controller, algorithms, pairs) {
  if (pendingChanges) return;
  const bits = [...new Set([...TABLE_I_BITS, config.feedback_bits ?? 1])].sort();
  const sizes = bits.map((q) => ({ value: String(q), label: count(q, "bit") }));
  const unquantised = { value: "", label: "Unquantised" };
  setOptions(fields.feedback_bits, [...sizes, unquantised], String(config.feedback_bits ?? ""));
  drawAlgorithms(config, controller, algorithms, pairs);

  for (const name of SWITCHES) fields[name].checked = Boolean(config[name]);
  fields.release_below.parentElement.title =
    "Opens a closed subchannel if its CU's chance of reaching its rate even alone is below " +
    `${exact(100 * (config.release_below || RELEASE_BELOW))}%`;
  const plainFields = ["policy", "feedback_rounds"];
  if (!isTyping) plainFields.push("max_pairs_per_subchannel");
  for (const name of plainFields) {
    if (fields[name].value !== String(config[name])) fields[name].value = config[name];
  }
}

function drawAlgorithms(config, controller, algorithms, pairs) {
  // `exhaustive` refuses every slot once a 13th pair reports, and `full_csi` cannot run live.
  const unsuitable = ["exhaustive", "full_csi"];
  if (config.subchannels * pairs > MAX_EXACT_REPORTS) unsuitable.push("exact");
  const current = controller ?? config.algorithm;
  const offered = algorithms.filter(({ name }) => name === current || !unsuitable.includes(name));
  const summaries = new Map(offered.map(({ name, summary }) => [name, summary]));
  if (controller)
    summaries.set(current, "A controller outside the station chooses, and asks for each slot");
  if (!summaries.has(current)) summaries.set(current, "Not on this station");
  const options = [...summaries].map(([value, title]) => ({ value, title }));
  setOptions(fields.algorithm, options, current);
  fields.algorithm.title = summaries.get(current);
  fields.algorithm.disabled = Boolean(controller);
  setText(byId("algorithm-label"), controller ? "Controller" : "Algorithm");
}
