// Follows one cell: its grants as they are made, a snapshot each second, and reconnection.

import { History, MIN_SLOTS } from "./history.js";
import { Refused, get, grants } from "./station.js";
import { viewOf } from "./view.js";

export const REFRESH_MS = 1000; // the fading changes every slot, so a faster view would flicker
export const IDLE_AFTER_MS = 5000; // with no grant for this long, the cell counts as idle
const GRANT_WAIT_MS = 1000;
const OUTCOME_WAIT_MS = 100;
const RETRY_MS = 1000;
const OVERLAP_SLOTS = 8; // how late round two and the outcomes may arrive, and still be charted
const MAX_SKIPPED_SNAPSHOTS = 2;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Calls `onChange` with each change to the page's state, until `stop` or a missing token. */
export async function follow(cell, stop, onChange) {
  while (!stop.aborted) {
    const attempt = new AbortController();
    const signal = AbortSignal.any([stop, attempt.signal]);
    const unlessAborted = (changes) => {
      if (!signal.aborted) onChange(changes);
    };
    try {
      await new Connection(cell, signal, unlessAborted).run();
    } catch (error) {
      if (stop.aborted) return;
      const failure = stateAfter(error);
      onChange({ ...failure, loading: null });
      if (failure.connection === "locked") return;
    } finally {
      attempt.abort();
    }
    await sleep(RETRY_MS);
  }
}

function stateAfter(error) {
  if (!(error instanceof Refused)) {
    const feedError = "The station is not answering. Trying again every second.";
    return { connection: "gone", feedError };
  }
  if (error.status === 401 || error.status === 403)
    return { connection: "locked", feedError: null };
  if (error.status === 404)
    return { connection: "missing", feedError: error.message, config: null, view: null };
  const feedError = `The station cannot answer: ${error.message}. Trying again.`;
  return { connection: "gone", feedError };
}

/** Each connection starts with no history, since the station may have come back with a new cell. */
class Connection {
  #cell;
  #signal;
  #onChange;
  #history = new History();
  #view = null;
  #lastGrantAt = -Infinity;
  #skippedSnapshots = 0;
  #readUpTo = 0;
  #onGrant = () => {};

  constructor(cell, signal, onChange) {
    this.#cell = cell;
    this.#signal = signal;
    this.#onChange = onChange;
  }

  async run() {
    const [cells, algorithms, metrics] = await Promise.all(
      ["cells", "algorithms", "stats/metrics"].map((path) => this.#get(path)),
    );
    this.#onChange({ cells, algorithms, metrics });
    if (!cells.includes(this.#cell)) {
      throw new Refused(404, `This station has no cell named “${this.#cell}”. Pick another.`);
    }
    await this.#readConfig(performance.now());
    this.#onChange({ connection: "open", feedError: null, actionError: null });
    await Promise.race([this.#listen(), this.#keepRefreshing(), this.#watchLoading()]);
  }

  #get(path, query = {}) {
    return get(path, { cell: this.#cell, ...query }, this.#signal);
  }

  async #listen() {
    for await (const slot of grants(this.#cell, this.#signal)) {
      this.#history.addGrant(slot);
      this.#lastGrantAt = performance.now();
      this.#onChange({ lastGrantAt: this.#lastGrantAt });
      this.#onGrant();
    }
  }

  /** Grants and snapshots wait while the station compiles an algorithm. This route does not. */
  async #watchLoading() {
    while (!this.#signal.aborted) {
      await sleep(REFRESH_MS);
      const isLate = performance.now() - this.#lastGrantAt > REFRESH_MS;
      const algorithms = isLate ? await this.#get("algorithms") : [];
      this.#onChange({ loading: algorithms.find(({ loading }) => loading)?.name ?? null });
    }
  }

  async #keepRefreshing() {
    while (!this.#signal.aborted) {
      const startedAt = performance.now();
      await this.#refresh();
      // A large cell takes longer to fetch, so it is fetched less often.
      const spentMs = performance.now() - startedAt;
      await sleep(Math.max(REFRESH_MS - spentMs, Math.min(spentMs, 3 * REFRESH_MS)));
      // Refresh just after a grant, when its outcomes are about to arrive.
      await Promise.race([
        new Promise((resolve) => (this.#onGrant = resolve)),
        sleep(GRANT_WAIT_MS),
      ]);
    }
  }

  async #refresh() {
    const requestedAt = performance.now();
    const { snapshot, feedError } = await this.#readSnapshot(requestedAt);
    await sleep(OUTCOME_WAIT_MS);
    const [cells, layout, totals] = await Promise.all(
      ["cells", "layout", "stats"].map((path) => this.#get(path)),
    );
    const slots = await this.#readRecentSlots(totals.last_slot);
    const changes = { requestedAt, cells, totals, feedError, history: this.#history };
    if (snapshot) {
      const withOutcomes = slots.find(({ slot }) => slot === snapshot.allocation.slot);
      const allocation = withOutcomes ?? snapshot.allocation;
      this.#view = viewOf({ ...snapshot, allocation }, layout);
      changes.view = this.#view;
    }
    this.#onChange(changes);
  }

  /** While slots run, skips a snapshot taken between two of them, which mixes their reports. */
  async #readSnapshot(requestedAt) {
    if (!this.#view?.pairs.length) {
      // Even with no pairs, a snapshot would wait for the station to load its algorithm.
      const isEmpty = (await this.#get("pairs")).length === 0;
      this.#onChange({ isEmpty });
      if (isEmpty) return this.#withoutSnapshot(requestedAt, null);
    }
    const isRunning = requestedAt - this.#lastGrantAt < IDLE_AFTER_MS;
    try {
      const snapshot = await this.#get("snapshot", { granted: isRunning || !this.#view });
      this.#setConfig(snapshot.config, { requestedAt, controller: snapshot.controller });
      const isBetweenSlots = isRunning && snapshot.allocation.slot === undefined;
      this.#skippedSnapshots = isBetweenSlots ? this.#skippedSnapshots + 1 : 0;
      const skip = isBetweenSlots && this.#view && this.#skippedSnapshots <= MAX_SKIPPED_SNAPSHOTS;
      return { snapshot: skip ? null : snapshot, feedError: null };
    } catch (error) {
      if (error.status !== 422 && error.status !== 503) throw error;
      const message = `The station cannot schedule this cell: ${error.message}`;
      return this.#withoutSnapshot(requestedAt, message);
    }
  }

  /** The user may need the controls to repair the cell, so they are still kept up to date. */
  async #withoutSnapshot(requestedAt, feedError) {
    await this.#readConfig(requestedAt);
    return { feedError };
  }

  async #readConfig(requestedAt) {
    this.#setConfig(await this.#get(`cells/${this.#cell}`, { samples: false }), { requestedAt });
  }

  #setConfig(config, otherChanges) {
    this.#history.addConfig(config);
    this.#onChange({ config, ...otherChanges });
  }

  /** An event holds only the grant. Round two and the outcomes come later, so read it again. */
  async #readRecentSlots(latest) {
    const after = Math.max(this.#readUpTo, latest - MIN_SLOTS);
    const page = await this.#get("slots", { after, limit: MIN_SLOTS, sums: true });
    this.#readUpTo = page.next_after ?? Math.max(after, latest - OVERLAP_SLOTS);
    this.#history.update(page.slots);
    return page.slots;
  }
}
