// The page's state, and what the user can do to it.

import { setUpControls } from "./controls.js";
import { byId } from "./dom.js";
import { downloadHistory } from "./download.js";
import { follow } from "./feed.js";
import { setUpHeatmap } from "./heatmap.js";
import { setUpMap } from "./map.js";
import { drawPage } from "./page.js";
import { Refused, configure, get, restartTotals, setToken } from "./station.js";
import { setUpSummary } from "./summary.js";

const FEED_DRAW_MS = 200; // however fast the slots come
const IDLE_DRAW_MS = 2000; // the status must notice when they stop

const OF_A_NEW_CELL = {
  link: "connecting", // then open, gone, missing or locked
  config: null,
  controller: null, // who chooses in place of the algorithm
  askedAt: 0, // when the station was asked for all this
  isEmpty: false,
  picture: null,
  history: null,
  totals: null,
  heardAt: -Infinity, // when the last grant came
  paused: null, // what stays on screen
  chosen: null, // until the user picks a pair, the page follows one that sends
  trouble: null, // why the picture is out of date
  refusal: null, // why the user's last action failed
};

const state = {
  ...OF_A_NEW_CELL,
  cell: new URLSearchParams(location.search).get("cell") || "default",
  cells: null,
  algorithms: [],
  downloading: false,
};

let following = new AbortController();
let drawTimer = null;

function update(changes, delayMs = 0) {
  // An answer may have been on its way while the user changed the cell.
  if (changes.askedAt < state.askedAt) return;
  Object.assign(state, changes);
  if (drawTimer !== null && delayMs) return;
  clearTimeout(drawTimer);
  drawTimer = setTimeout(() => {
    drawTimer = null;
    drawPage(state);
  }, delayMs);
}

/** A hidden tab lets go of its stream, since a browser allows only six to one station. */
function connect() {
  following.abort();
  following = new AbortController();
  if (document.hidden) return;
  follow(state.cell, following.signal, (changes) =>
    update(changes, changes.heardAt ? FEED_DRAW_MS : 0),
  );
}

function pause() {
  if (!state.picture || state.paused) return;
  update({ paused: { ...state, history: state.history.frozen() } });
}

const choose = (chosen) => update({ chosen });

function chooseNext(fate) {
  const { pairs } = (state.paused ?? state).picture;
  const after = pairs.findIndex(({ name }) => name === state.chosen) + 1;
  const next = [...pairs.slice(after), ...pairs].find((pair) => pair.fate === fate);
  if (!next) return;
  pause();
  choose(next.name);
  byId("why").scrollIntoView({ block: "nearest" });
}

async function attempt(what, action) {
  try {
    await action();
    update({ refusal: null });
  } catch (error) {
    const why = error instanceof Refused ? error.message : "the station is not answering";
    update({ refusal: `Could not ${what}: ${why}` });
  }
}

/** Resumes the view, or the old figures would stay under the new settings. */
function alter(what, action) {
  const { cell } = state;
  return attempt(what, async () => {
    const changes = await action(cell);
    if (cell === state.cell) update({ ...changes, paused: null, askedAt: performance.now() });
  });
}

const change = (settings) =>
  alter("change that setting", async (cell) => {
    const config = await configure(cell, settings);
    state.history?.note(config);
    return { config };
  });

setUpMap(choose);
setUpHeatmap(choose);
setUpSummary(chooseNext);
setUpControls(change);

byId("place").addEventListener("click", () => change({ place_cus: true }));
byId("restart").addEventListener("click", () =>
  alter("start the totals again", async (cell) => {
    await restartTotals(cell);
    return { totals: await get("stats", { cell }) };
  }),
);

// A list that is being read must not move on to another pair.
for (const event of ["focus", "change"])
  byId("pair").addEventListener(event, ({ target }) => choose(target.value));
byId("pause").addEventListener("click", () => (state.paused ? update({ paused: null }) : pause()));

byId("cell").addEventListener("change", ({ target: { value: cell } }) => {
  history.replaceState(null, "", `?${new URLSearchParams({ cell })}`);
  Object.assign(state, OF_A_NEW_CELL);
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
  update({ link: "connecting" });
  connect();
});

document.addEventListener("visibilitychange", connect);
setInterval(() => update({}), IDLE_DRAW_MS);
connect();
