// The recent slots, each boiled down to what the charts and a pair's record need.

import { fatesOf } from "./fates.js";
import { sum } from "./format.js";

export const LEAST_SLOTS = 240;
const MOST_SLOTS = 6000;
const SPAN_S = 60;
const RECORD_SLOTS = 100;

const SETTING_NAMES = {
  algorithm: (name) => name,
  policy: (policy) => (policy === "max_rate" ? "max rate" : "fair"),
  max_pairs_per_subchannel: (k) => `K = ${k}`,
  feedback_bits: (bits) => `q = ${bits ?? "∞"}`,
  feedback_rounds: (rounds) => (rounds === 1 ? "1 round" : "2 rounds"),
  place_cus: (on) => (on ? "CUs placed" : "CUs fixed"),
  outer_loop: (on) => (on ? "loop on" : "loop off"),
};

/** The last minute, within the two limits above, in order. */
export class History {
  slots = [];
  #configs = new Map();
  #fates = new Map();
  #stretch = {};

  /** A copy that later slots leave alone. */
  frozen() {
    const copy = new History();
    copy.slots = [...this.slots];
    copy.#configs = this.#configs;
    copy.#fates = new Map(this.#fates);
    copy.#stretch = this.#stretch;
    return copy;
  }

  /** A slot carries only its configuration's tag, so remember what each tag stood for. */
  note(config) {
    this.#configs.set(config.etag, config);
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
    this.#followStretch();
    this.#trim();
    for (const slot of slots.slice(-RECORD_SLOTS)) this.#fates.set(slot.slot, fatesOf(slot));
    for (const number of [...this.#fates.keys()].slice(0, -RECORD_SLOTS))
      this.#fates.delete(number);
  }

  /** What became of a pair in each of the latest slots that it was part of. */
  recordOf(pair) {
    return [...this.#fates.values()].map((fates) => fates.get(pair)).filter(Boolean);
  }

  /** The slots, cut wherever a setting changed. A run's `config` is known if the page saw it. */
  runs() {
    const runs = [];
    this.slots.forEach((slot, i) => {
      const change = i > 0 && this.#change(this.slots[i - 1], slot);
      if (i === 0 || change) runs.push({ change, config: this.#configs.get(slot.etag), slots: [] });
      runs.at(-1).slots.push(slot);
    });
    return runs;
  }

  /** The latest slots that were made under these settings, and no others. */
  madeUnder({ etag }, controller = null) {
    const slots = this.runs().at(-1)?.slots ?? [];
    return slots[0]?.etag === etag && slots[0].controller === controller ? slots : [];
  }

  /** The slot from which these settings are known to have held, and whether others came before. */
  settingsSince(config, controller) {
    if (!this.madeUnder(config, controller).length) return { since: Infinity, changed: true };
    return this.#stretch;
  }

  /** Outlasts the slots themselves, which are kept only for a minute. */
  #followStretch() {
    for (const slot of this.slots) {
      const { last } = this.#stretch;
      if (slot.slot <= last?.slot) continue;
      const changed = Boolean(last && this.#change(last, slot));
      const isBroken = changed || slot.slot !== last?.slot + 1;
      const start = isBroken ? { since: slot.slot, changed } : this.#stretch;
      this.#stretch = { ...start, last: slot };
    }
  }

  /** Names what was changed between two slots; null if nothing was. */
  #change(before, after) {
    if (before.algorithm !== after.algorithm) return after.algorithm;
    if (before.etag === after.etag && before.controller === after.controller) return null;
    const [was, is] = [before, after].map(({ etag }) => this.#configs.get(etag));
    const changed = Object.entries(SETTING_NAMES).filter(
      ([field]) => was && is && was[field] !== is[field],
    );
    return changed.map(([field, name]) => name(is[field])).join(", ") || "settings";
  }

  #trim() {
    const { slots } = this;
    const isOld = () => slots[0].timeS < slots.at(-1).timeS - SPAN_S;
    while (slots.length > MOST_SLOTS || (slots.length > LEAST_SLOTS && isOld())) slots.shift();
  }
}

/** Counts as the station's totals do: outage leaves out silent pairs and closed subchannels. */
function figuresOf(slot) {
  const sending = slot.assignments.filter((grant) => grant.rate_bps_hz > 0);
  const scored = sending.filter((grant) => Object.hasOwn(slot.d2d_outage, grant.pair));
  const delivered = scored.filter((grant) => !slot.d2d_outage[grant.pair]);
  const cus = slot.cu_outage ? slot.subchannels.filter((each) => each.cu_protected) : [];
  const isControlled = slot.chosen_by === "controller";
  const share = (items, test) => items.filter(test).length / items.length;
  const hasOutcomes = scored.length > 0 || (sending.length === 0 && slot.cu_outage !== null);
  return {
    slot: slot.slot,
    timeS: slot.granted_at_s,
    algorithm: slot.algorithm,
    policy: slot.policy,
    etag: slot.config_etag,
    controller: isControlled ? slot.algorithm : null,
    solveMs: isControlled ? null : slot.solve_ms,
    sumRate: slot.sum_rate_bps_hz,
    bound: slot.upper_bound_bps_hz,
    objective: slot.objective,
    objectiveBound: slot.objective_bound,
    throughput: hasOutcomes ? sum(delivered, (grant) => grant.rate_bps_hz) : null,
    closed: share(slot.subchannels, (each) => !each.cu_protected),
    cuServedPercent: slot.cu_outage && 100 * share(slot.cu_outage, (outage) => !outage),
    d2dSent: scored.length,
    d2dLost: scored.length - delivered.length,
    cuSent: cus.length,
    cuLost: cus.filter((each) => slot.cu_outage[each.subchannel]).length,
  };
}
