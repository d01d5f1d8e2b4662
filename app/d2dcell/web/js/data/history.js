// The recent slots, each reduced to what the charts and a pair's record need.

import { isOpen, statusesOf } from "./statuses.js";

export const MIN_SLOTS = 240;
const MAX_SLOTS = 6000;
const SPAN_S = 60;
const RECORD_SLOTS = 100;

// How a chart labels the change of a setting, from its new value.
const CHANGE_LABELS = {
  algorithm: (name) => name,
  policy: (policy) => (policy === "max_rate" ? "max rate" : "fair"),
  max_pairs_per_subchannel: (k) => `K = ${k}`,
  feedback_bits: (bits) => `q = ${bits ?? "∞"}`,
  feedback_rounds: (rounds) => (rounds === 1 ? "1 round" : "2 rounds"),
  place_cus: (on) => (on ? "CUs placed" : "CUs fixed"),
  outer_loop: (on) => (on ? "loop on" : "loop off"),
  release_below: (chance) => (chance ? "release on" : "release off"),
  protect_cus: (on) => (on ? "budgets on" : "budgets off"),
};

/** The slots of the last minute, in order, but no fewer than MIN_SLOTS or more than MAX_SLOTS. */
export class History {
  slots = [];
  #configsByEtag = new Map();
  #statusesBySlot = new Map();
  #unchanged = {};

  /** A copy that later slots do not alter. */
  copy() {
    const copy = new History();
    copy.slots = [...this.slots];
    copy.#configsByEtag = this.#configsByEtag;
    copy.#statusesBySlot = new Map(this.#statusesBySlot);
    copy.#unchanged = this.#unchanged;
    return copy;
  }

  /** A slot carries only its configuration's ETag, so remember what each ETag stood for. */
  addConfig(config) {
    this.#configsByEtag.set(config.etag, config);
  }

  /** Adds a slot from the event stream. It has no outcomes or sums yet, but shows the settings. */
  addGrant(slot) {
    if (slot.slot <= this.slots.at(-1)?.slot) return;
    this.slots.push(reduced(slot));
    this.#trim();
  }

  /** Adds or replaces slots that were read from the station's history, with their sums. */
  update(slots) {
    const byNumber = new Map(this.slots.map((slot) => [slot.slot, slot]));
    for (const slot of slots) byNumber.set(slot.slot, reduced(slot));
    this.slots = [...byNumber.values()].sort((a, b) => a.slot - b.slot);
    this.#trackUnchanged();
    this.#trim();
    const statuses = this.#statusesBySlot;
    for (const slot of slots.slice(-RECORD_SLOTS)) statuses.set(slot.slot, statusesOf(slot));
    for (const number of [...statuses.keys()].slice(0, -RECORD_SLOTS)) statuses.delete(number);
  }

  /** A pair's status in each of the latest slots that it was part of. */
  statusesOf(pair) {
    return [...this.#statusesBySlot.values()].map((byPair) => byPair.get(pair)).filter(Boolean);
  }

  /** The slots, split wherever a setting changed. `config` is known only if the page saw it. */
  segments() {
    const segments = [];
    this.slots.forEach((slot, i) => {
      const change = i > 0 && this.#changeBetween(this.slots[i - 1], slot);
      if (i === 0 || change)
        segments.push({ change, config: this.#configsByEtag.get(slot.etag), slots: [] });
      segments.at(-1).slots.push(slot);
    });
    return segments;
  }

  /** The last segment's slots if they were made under these settings, and otherwise none. */
  slotsUnder({ etag }, controller = null) {
    const slots = this.segments().at(-1)?.slots ?? [];
    return slots[0]?.etag === etag && slots[0].controller === controller ? slots : [];
  }

  /** The slot `since` which these settings are known to have held, and whether they `changed`. */
  settingsSince(config, controller) {
    if (!this.slotsUnder(config, controller).length) return { since: Infinity, changed: true };
    return this.#unchanged;
  }

  /** Tracks the start of the last segment, which may be older than the slots that are kept. */
  #trackUnchanged() {
    for (const slot of this.slots) {
      const { last } = this.#unchanged;
      if (slot.slot <= last?.slot) continue;
      const changed = Boolean(last && this.#changeBetween(last, slot));
      const startsAgain = changed || slot.slot !== last?.slot + 1;
      const start = startsAgain ? { since: slot.slot, changed } : this.#unchanged;
      this.#unchanged = { ...start, last: slot };
    }
  }

  /** A label for what was changed between two slots; null if nothing was. */
  #changeBetween(before, after) {
    if (before.algorithm !== after.algorithm) return after.algorithm;
    if (before.etag === after.etag && before.controller === after.controller) return null;
    const [was, is] = [before, after].map(({ etag }) => this.#configsByEtag.get(etag));
    const changed = Object.entries(CHANGE_LABELS).filter(
      ([field]) => was && is && was[field] !== is[field],
    );
    return changed.map(([field, labelOf]) => labelOf(is[field])).join(", ") || "settings";
  }

  #trim() {
    const { slots } = this;
    const isOld = () => slots[0].timeS < slots.at(-1).timeS - SPAN_S;
    while (slots.length > MAX_SLOTS || (slots.length > MIN_SLOTS && isOld())) slots.shift();
  }
}

function reduced(slot) {
  const isControlled = slot.chosen_by === "controller";
  return {
    slot: slot.slot,
    timeS: slot.granted_at_s,
    algorithm: slot.algorithm,
    policy: slot.policy,
    etag: slot.config_etag,
    controller: isControlled ? slot.algorithm : null,
    solveMs: isControlled ? null : slot.solve_ms,
    sumRateBound: slot.upper_bound_bps_hz,
    objective: slot.objective,
    objectiveBound: slot.objective_bound,
    closedShare: 1 - slot.subchannels.filter(isOpen).length / slot.subchannels.length,
    hasOutcomes: slot.cu_outage !== null || Object.keys(slot.d2d_outage).length > 0,
    sums: slot.sums ?? null,
  };
}
