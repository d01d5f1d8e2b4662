// The page's state, and the user's actions on it.

import { downloadHistory } from "./data/download.js";
import { follow } from "./data/feed.js";
import { Refused, configure, get, resetTotals, setToken } from "./data/station.js";
import { byId } from "./dom.js";
import { setUpMap } from "./map/map.js";
import { drawPage } from "./page.js";
import { setUpControls } from "./panels/controls.js";
import { setUpHeatmap } from "./panels/heatmap.js";
import { setUpSummary } from "./panels/summary.js";

const GRANT_DRAW_MS = 200; // grants cause at most one redraw in this time
const IDLE_DRAW_MS = 2000; // the page also redraws by itself, to notice that grants have stopped

const INITIAL_CELL_STATE = {
  connection: "connecting", // then open, gone, missing or locked
  config: null,
  controller: null, // who chooses in place of the algorithm
  requestedAt: 0, // when this state was requested from the station
  isEmpty: false,
  view: null,
  history: null,
  totals: null,
  lastGrantAt: -Infinity,
  paused: null, // while paused, the state that stays on screen
  selected: null, // the pair that the user picked; until then the page follows one that sends
  loading: null, // the algorithm that the station is loading or compiling
  feedError: null, // why the view is out of date
  actionError: null, // why the user's last action failed
};

const state = {
  ...INITIAL_CELL_STATE,
  cell: new URLSearchParams(location.search).get("cell") || "default",
  cells: null,
  algorithms: [],
  metrics: [],
  downloading: false,
};

let following = new AbortController();
let drawTimer = null;

function update(changes, delayMs = 0) {
  // Ignore an answer that was requested before the user's last change to the cell.
  if (changes.requestedAt < state.requestedAt) return;
  Object.assign(state, changes);
  if (drawTimer !== null && delayMs) return;
  clearTimeout(drawTimer);
  drawTimer = setTimeout(() => {
    drawTimer = null;
    drawPage(state);
  }, delayMs);
}

/** A hidden tab closes its event stream, since a browser allows only six to one station. */
function connect() {
  following.abort();
  following = new AbortController();
  if (document.hidden) return;
  follow(state.cell, following.signal, (changes) =>
    update(changes, changes.lastGrantAt ? GRANT_DRAW_MS : 0),
  );
}

function pause() {
  if (!state.view || state.paused) return;
  update({ paused: { ...state, history: state.history.copy() } });
}

const selectPair = (selected) => update({ selected });

function selectNextWith(status) {
  const { pairs } = (state.paused ?? state).view;
  const start = pairs.findIndex(({ name }) => name === state.selected) + 1;
  const next = [...pairs.slice(start), ...pairs].find((pair) => pair.status === status);
  if (!next) return;
  pause();
  selectPair(next.name);
  byId("explanation").scrollIntoView({ block: "nearest" });
}

/** Runs an action, and shows its failure on the page. */
async function attempt(description, action) {
  try {
    await action();
    update({ actionError: null });
  } catch (error) {
    const cause = error instanceof Refused ? error.message : "the station is not answering";
    update({ actionError: `Could not ${description}: ${cause}` });
  }
}

/** Also resumes a paused view, which would otherwise show old results under the new settings. */
function changeCell(description, action) {
  const { cell } = state;
  return attempt(description, async () => {
    const changes = await action(cell);
    if (cell === state.cell) update({ ...changes, paused: null, requestedAt: performance.now() });
  });
}

const changeSettings = (settings) =>
  changeCell("change that setting", async (cell) => {
    const config = await configure(cell, settings);
    state.history?.addConfig(config);
    return { config };
  });

setUpMap(selectPair);
setUpHeatmap(selectPair);
setUpSummary(selectNextWith);
setUpControls(changeSettings);

byId("place").addEventListener("click", () => changeSettings({ place_cus: true }));
byId("reset").addEventListener("click", () =>
  changeCell("reset the totals", async (cell) => {
    await resetTotals(cell);
    return { totals: await get("stats", { cell }) };
  }),
);

// Focus selects too, so that the list does not move on to another pair while it is open.
for (const event of ["focus", "change"])
  byId("pair").addEventListener(event, ({ target }) => selectPair(target.value));
byId("pause").addEventListener("click", () => (state.paused ? update({ paused: null }) : pause()));

byId("cell").addEventListener("change", ({ target: { value: cell } }) => {
  history.replaceState(null, "", `?${new URLSearchParams({ cell })}`);
  Object.assign(state, INITIAL_CELL_STATE);
  update({ cell });
  connect();
});

byId("download").addEventListener("click", async () => {
  if (state.downloading) return;
  update({ downloading: true });
  await attempt("download the history", () => downloadHistory(state.cell));
  update({ downloading: false });
});

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(byId("token").value.trim());
  event.target.reset();
  update({ connection: "connecting" });
  connect();
});

document.addEventListener("visibilitychange", connect);
setInterval(() => update({}), IDLE_DRAW_MS);
connect();
