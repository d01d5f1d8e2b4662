// Following one cell: its grants as they come, a snapshot each second, and reconnecting.

import { History, LEAST_SLOTS } from "./history.js";
import { pictureOf } from "./picture.js";
import { Refused, get, grants } from "./station.js";

export const REFRESH_MS = 1000; // every slot is a fresh draw, so a faster picture would only flicker
export const QUIET_MS = 5000; // with no grant for so long, the cell is at rest
const GRANT_WAIT_MS = 1000;
const OUTCOME_WAIT_MS = 100;
const RETRY_MS = 1000;
const OVERLAP_SLOTS = 8; // how late round two and the outcomes may come, and still be charted
const MOST_SKIPS = 2;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Calls `tell` with each change to the page's state, until `stop` aborts or a token is needed. */
export async function follow(cell, stop, tell) {
  while (!stop.aborted) {
    const attempt = new AbortController();
    const signal = AbortSignal.any([stop, attempt.signal]);
    try {
      await new Connection(cell, signal, (changes) => signal.aborted || tell(changes)).run();
    } catch (error) {
      if (stop.aborted) return;
      const failure = failureOf(error);
      tell(failure);
      if (failure.link === "locked") return;
    } finally {
      attempt.abort();
    }
    await sleep(RETRY_MS);
  }
}

function failureOf(error) {
  if (!(error instanceof Refused)) {
    return { link: "gone", trouble: "The station is not answering. Trying again every second." };
  }
  if (error.status === 401 || error.status === 403) return { link: "locked", trouble: null };
  if (error.status === 404) {
    return { link: "missing", trouble: error.message, config: null, picture: null };
  }
  return { link: "gone", trouble: `The station cannot answer: ${error.message}. Trying again.` };
}

/** Starts from nothing each time, since the station may have come back with another cell. */
class Connection {
  #cell;
  #signal;
  #tell;
  #history = new History();
  #config;
  #picture = null;
  #heardAt = -Infinity;
  #skips = 0;
  #readUpTo = 0;
  #onGrant = () => {};

  constructor(cell, signal, tell) {
    [this.#cell, this.#signal, this.#tell] = [cell, signal, tell];
  }

  async run() {
    const [cells, algorithms] = await Promise.all([this.#get("cells"), this.#get("algorithms")]);
    this.#tell({ cells, algorithms });
    if (!cells.includes(this.#cell)) {
      throw new Refused(404, `This station has no cell named “${this.#cell}”. Pick another.`);
    }
    await this.#readConfig(performance.now());
    this.#tell({ link: "open", trouble: null, refusal: null });
    await Promise.race([this.#listen(), this.#keepRefreshing()]);
  }

  #get(path, query = {}) {
    return get(path, { cell: this.#cell, ...query }, this.#signal);
  }

  async #listen() {
    for await (const slot of grants(this.#cell, this.#signal)) {
      this.#history.announce(slot, this.#config.feedback_rounds);
      this.#heardAt = performance.now();
      this.#tell({ heardAt: this.#heardAt });
      this.#onGrant();
    }
  }

  async #keepRefreshing() {
    while (!this.#signal.aborted) {
      const started = performance.now();
      await this.#refresh();
      // A large cell takes longer to fetch, and is then asked for less often.
      const spent = performance.now() - started;
      await sleep(Math.max(REFRESH_MS - spent, Math.min(spent, 3 * REFRESH_MS)));
      // Just after a grant, its outcomes are about to come.
      await Promise.race([
        new Promise((resolve) => (this.#onGrant = resolve)),
        sleep(GRANT_WAIT_MS),
      ]);
    }
  }

  async #refresh() {
    const askedAt = performance.now();
    const { snapshot, trouble } = await this.#readSnapshot(askedAt);
    await sleep(OUTCOME_WAIT_MS);
    const [cells, layout, totals] = await Promise.all(
      ["cells", "layout", "stats"].map((path) => this.#get(path)),
    );
    const slots = await this.#readRecentSlots(totals.last_slot);
    const changes = { askedAt, cells, totals, trouble, history: this.#history };
    if (snapshot) {
      const scored = slots.find(({ slot }) => slot === snapshot.allocation.slot);
      const allocation = scored ?? snapshot.allocation;
      changes.picture = this.#picture = pictureOf({ ...snapshot, allocation }, layout);
    }
    this.#tell(changes);
  }

  /** While slots flow, shows whole ones: between two, the station holds half of each. */
  async #readSnapshot(askedAt) {
    if (!this.#picture?.pairs.length) {
      // A snapshot of nobody would still wait for the station to load its algorithm.
      const isEmpty = (await this.#get("pairs")).length === 0;
      this.#tell({ isEmpty });
      if (isEmpty) return this.#withoutSnapshot(askedAt, null);
    }
    const flows = askedAt - this.#heardAt < QUIET_MS;
    try {
      const snapshot = await this.#get("snapshot", { granted: flows || !this.#picture });
      this.#takeConfig(snapshot.config, askedAt, { controller: snapshot.controller });
      const isBetweenSlots = flows && snapshot.allocation.slot === undefined;
      this.#skips = isBetweenSlots ? this.#skips + 1 : 0;
      const skips = isBetweenSlots && this.#picture && this.#skips <= MOST_SKIPS;
      return { snapshot: skips ? null : snapshot, trouble: null };
    } catch (error) {
      if (error.status !== 422 && error.status !== 503) throw error;
      return this.#withoutSnapshot(
        askedAt,
        `The station cannot schedule this cell: ${error.message}`,
      );
    }
  }

  async #withoutSnapshot(askedAt, trouble) {
    await this.#readConfig(askedAt); // the controls are the way out, so they must stay true
    return { trouble };
  }

  async #readConfig(askedAt) {
    this.#takeConfig(await this.#get(`cells/${this.#cell}`, { samples: false }), askedAt);
  }

  #takeConfig(config, askedAt, more = {}) {
    this.#config = config;
    this.#history.note(config);
    this.#tell({ config, askedAt, ...more });
  }

  /** An event is the bare grant. Round two and the outcomes come later, so read it again. */
  async #readRecentSlots(latest) {
    const after = Math.max(this.#readUpTo, latest - LEAST_SLOTS);
    const page = await this.#get("slots", { after, limit: LEAST_SLOTS });
    this.#readUpTo = page.next_after ?? Math.max(after, latest - OVERLAP_SLOTS);
    this.#history.amend(page.slots);
    return page.slots;
  }
}
