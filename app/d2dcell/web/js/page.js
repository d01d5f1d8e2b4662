// Draws the page from its state.

import { IDLE_AFTER_MS } from "./data/feed.js";
import { hasToken } from "./data/station.js";
import { byId, setNotice, setOptions, setText } from "./dom.js";
import { drawMap } from "./map/map.js";
import { drawBudgets } from "./panels/budgets.js";
import { drawControls } from "./panels/controls.js";
import { drawHeatmap } from "./panels/heatmap.js";
import { drawInspector } from "./panels/inspector.js";
import { drawPlacementOffer, drawSummary } from "./panels/summary.js";
import { drawTotals } from "./panels/totals.js";
import { drawTrends } from "./panels/trends.js";

const CROWDED_PAIRS = 80;
const ACTIVITY_NAMES = {
  connecting: "Connecting",
  live: "Live",
  idle: "Waiting for slots",
  paused: "Paused",
  gone: "Station gone",
  missing: "No such cell",
  locked: "Token needed",
};

let drawn = {};

export function drawPage(state) {
  const shown = state.paused ?? state;
  const { config, controller, view, history } = shown;
  const isLocked = state.connection === "locked";
  const isOpen = state.connection === "open";
  const isEmpty = state.isEmpty || view?.pairs.length === 0;
  const hasPairs = !isLocked && !isEmpty && Boolean(view);
  drawBar(state);
  drawSignIn(isLocked);
  drawNotices(state, isLocked ? null : config);
  byId("controls").hidden = isLocked || !state.config;
  if (config) drawControls(config, controller, state.algorithms, view?.pairs.length ?? 0);
  byId("empty").hidden = !isOpen || !isEmpty;
  byId("waiting").hidden = !isOpen || isEmpty || hasPairs || Boolean(state.feedError);
  drawStartCommand(state.cell);
  byId("summary").hidden = !hasPairs;
  byId("panels").hidden = !hasPairs;
  if (!hasPairs) return;

  const isSuperseded = view.etag !== config.etag;
  document.body.classList.toggle("outdated", Boolean(state.feedError) && !state.paused);
  document.body.classList.toggle("superseded", isSuperseded);
  drawSummary(view, isSuperseded);
  drawPlacementOffer(shown);
  const pair = view.byName.get(state.selected) ?? pairToFollow(view, history);
  if (drawn.view !== view || drawn.pair !== pair) drawView(view, pair, history);
  drawn = { view, pair };
  drawTrends(shown);
  drawTotals(shown);
}

/** The pair on show for as long as it sends, and then the one that has sent most often. */
function pairToFollow({ pairs, byName }, history) {
  const current = byName.get(drawn.pair?.name);
  if (current?.status === "sending") return current;
  const slotsSent = ({ name }) => history.statusesOf(name).filter((s) => s === "sending").length;
  const [best] = pairs
    .filter(({ status }) => status === "sending")
    .map((pair) => ({ pair, sent: slotsSent(pair) }))
    .sort((a, b) => b.sent - a.sent);
  return best?.pair ?? current ?? pairs[0];
}

function drawView(view, pair, history) {
  const isCrowded = view.pairs.length > CROWDED_PAIRS;
  byId("panels").classList.toggle("crowded", isCrowded);
  byId("panels").classList.toggle("placing", view.config.place_cus);
  byId("map-panel").hidden = !view.hasPositions;
  byId("no-positions").hidden = view.hasPositions;
  byId("released-key").hidden = !view.config.release_below;
  if (view.hasPositions) drawMap(view, pair, { animate: !isCrowded });
  drawInspector(view, pair, history);
  drawBudgets(view);
  drawHeatmap(view, pair); // last, since it takes its rows' heights and hues from the budgets
}

function drawNotices({ feedError, actionError, loading }, config) {
  setNotice(byId("feed-error"), feedError);
  setNotice(byId("action-error"), actionError);
  setNotice(byId("loading"), loading && loadingNotice(loading));
  byId("unprotected").hidden = config?.protect_cus !== false;
}

const loadingNotice = (algorithm) =>
  algorithm === "fast"
    ? "The station is compiling fast. The first time, this can take a minute. Slots resume after it."
    : `The station is loading ${algorithm}. Slots resume after it.`;

function activityOf({ connection, paused, lastGrantAt }) {
  if (connection !== "open") return connection;
  if (paused) return "paused";
  return performance.now() - lastGrantAt < IDLE_AFTER_MS ? "live" : "idle";
}

function drawBar(state) {
  const { cell, cells, connection, paused, controller, downloading } = state;
  const activity = activityOf(state);
  document.title = `${cell} · d2dcell`;
  byId("activity").dataset.state = activity;
  // A controller is the cell's clock, so without grants it is the one to look at.
  const awaitsController = activity === "idle" && controller;
  const name = awaitsController ? `Waiting for ${controller}` : ACTIVITY_NAMES[activity];
  setText(byId("activity"), name);
  byId("tools").hidden = connection === "locked" || !cells;
  const options = [...new Set([...(cells ?? []), cell])].map((value) => ({ value }));
  setOptions(byId("cell"), options, cell);
  setText(byId("pause"), paused ? "Resume" : "Pause");
  byId("pause").classList.toggle("primary", Boolean(paused));
  setText(byId("download"), downloading ? "Downloading…" : "Download history");
}

function drawSignIn(isLocked) {
  const appears = isLocked && byId("sign-in").hidden;
  byId("sign-in").hidden = !isLocked;
  if (!appears) return;
  const refused = "The station refused that token. It must be the operator's, not a device's.";
  setText(byId("token-error"), hasToken() ? refused : "");
  byId("token").focus();
}

function drawStartCommand(cell) {
  const url = new URL(".", location).href.replace(/\/$/, "");
  const flag = cell === "default" ? "" : ` --cell ${cell}`;
  setText(byId("start-command"), `d2dcell devices --url ${url}${flag}`);
  byId("start-token").hidden = !hasToken();
}
