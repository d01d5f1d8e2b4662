// The recent slots, each boiled down to what the charts and a pair's record need.

import { fatesOf } from "./fates.js";
import { sum } from "./format.js";

export const LEAST_SLOTS = 240;
const MOST_SLOTS = 6000;
const SPAN_S = 60;
const RECORD_SLOTS = 100;

const SETTING_NAMES = {
  max_pairs_per_subchannel: (k) => `K = ${k}`,
  feedback_bits: (bits) => `q = ${bits ?? "∞"}`,
  feedback_rounds: (rounds) => (rounds === 1 ? "1 round" : "2 rounds"),
};

/** The last minute, within the two limits above, in order. */
export class History {
  slots = [];
  #settings = new Map();
  #fates = new Map();

  /** A copy that later slots leave alone. */
  frozen() {
    const copy = new History();
    copy.slots = [...this.slots];
    copy.#settings = this.#settings;
    copy.#fates = new Map(this.#fates);
    return copy;
  }

  /** A slot carries only its configuration's version, so remember what each version was. */
  note(config) {
    const names = Object.entries(SETTING_NAMES).map(([field, name]) => name(config[field]));
    this.#settings.set(config.config_version, names);
  }

  /** Takes a bare grant. With two rounds its rates are about to change, so they do not count yet. */
  announce(slot, rounds) {
    if (slot.slot <= this.slots.at(-1)?.slot) return;
    const unsettled = rounds === 2 ? { sumRate: null, bound: null } : {};
    this.slots.push({ ...figuresOf(slot), ...unsettled });
    this.#trim();
  }

  /** Takes slots as the station now holds them. */
  amend(slots) {
    const byNumber = new Map(this.slots.map((figures) => [figures.slot, figures]));
    for (const slot of slots) byNumber.set(slot.slot, { ...figuresOf(slot), reread: true });
    this.slots = [...byNumber.values()].sort((a, b) => a.slot - b.slot);
    this.#trim();
    for (const slot of slots.slice(-RECORD_SLOTS)) this.#fates.set(slot.slot, fatesOf(slot));
    for (const number of [...this.#fates.keys()].slice(0, -RECORD_SLOTS))
      this.#fates.delete(number);
  }

  /** What became of a pair in each of the latest slots that it was part of. */
  recordOf(pair) {
    return [...this.#fates.values()].map((fates) => fates.get(pair)).filter(Boolean);
  }

  /** Names what was changed between two slots; null if nothing was. */
  change(before, after) {
    if (before.algorithm !== after.algorithm) return after.algorithm;
    if (before.policy !== after.policy) return after.policy === "max_rate" ? "max rate" : "fair";
    if (before.version === after.version) return null;
    const [was, is] = [before, after].map(({ version }) => this.#settings.get(version));
    return (was && is?.filter((name) => !was.includes(name)).join(", ")) || "settings";
  }

  #trim() {
    const { slots } = this;
    const isOld = () => slots[0].timeS < slots.at(-1).timeS - SPAN_S;
    while (slots.length > MOST_SLOTS || (slots.length > LEAST_SLOTS && isOld())) slots.shift();
  }
}

/** Counts as the station's totals do: silent pairs and unprotected CUs are not transmissions. */
function figuresOf(slot) {
  const sending = slot.assignments.filter((grant) => grant.rate_bps_hz > 0);
  const scored = sending.filter((grant) => Object.hasOwn(slot.d2d_outage, grant.pair));
  const delivered = scored.filter((grant) => !slot.d2d_outage[grant.pair]);
  const cus = slot.cu_outage ? slot.subchannels.filter((each) => each.cu_protected) : [];
  const hasOutcomes = scored.length > 0 || (sending.length === 0 && slot.cu_outage !== null);
  return {
    slot: slot.slot,
    timeS: slot.granted_at_s,
    algorithm: slot.algorithm,
    policy: slot.policy,
    version: slot.config_version,
    solveMs: slot.solve_ms,
    sumRate: slot.sum_rate_bps_hz,
    bound: slot.upper_bound_bps_hz,
    objective: slot.objective,
    objectiveBound: slot.objective_bound,
    throughput: hasOutcomes ? sum(delivered, (grant) => grant.rate_bps_hz) : null,
    d2dSent: scored.length,
    d2dLost: scored.length - delivered.length,
    cuSent: cus.length,
    cuLost: cus.filter((each) => slot.cu_outage[each.subchannel]).length,
  };
}
