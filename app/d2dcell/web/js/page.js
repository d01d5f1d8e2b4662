// From the page's state to what is on screen.

import { drawBudgets } from "./budgets.js";
import { drawControls } from "./controls.js";
import { byId, setNotice, setOptions, setText } from "./dom.js";
import { drawHeatmap } from "./heatmap.js";
import { drawInspector } from "./inspector.js";
import { drawMap } from "./map.js";
import { hasToken } from "./station.js";
import { drawSummary, drawTotals } from "./summary.js";
import { drawTrends } from "./trends.js";

const CROWDED_PAIRS = 80;
const QUIET_MS = 5000;
const STATUSES = {
  connecting: "Connecting",
  live: "Live",
  quiet: "Waiting for slots",
  paused: "Paused",
  gone: "Station gone",
  missing: "No such cell",
  locked: "Token needed",
};

let drawn = {};

export function drawPage(state) {
  const { picture, history, totals } = state.paused ?? state;
  const locked = state.link === "locked";
  const hasPairs = !locked && picture?.pairs.length > 0;
  drawBar(state);
  drawSignIn(locked);
  setNotice(byId("trouble"), state.trouble);
  setNotice(byId("refusal"), state.refusal);
  document.body.classList.toggle("outdated", Boolean(state.trouble) && !state.paused);
  byId("controls").hidden = locked || !state.config;
  if (state.config) drawControls(state.config, state.algorithms);
  byId("empty").hidden = state.link !== "open" || !picture || hasPairs;
  byId("waiting").hidden = state.link !== "open" || Boolean(picture || state.trouble);
  drawStartCommand(state.cell);
  byId("summary").hidden = byId("panels").hidden = !hasPairs;
  if (!hasPairs) return;

  const pair = picture.byName.get(state.chosen) ?? picture.pairs[0];
  if (drawn.picture !== picture || drawn.pair !== pair) drawPicture(picture, pair, history);
  drawn = { picture, pair };
  drawTrends(history, picture.config);
  drawTotals(totals);
}

function drawPicture(picture, pair, history) {
  byId("panels").classList.toggle("crowded", picture.pairs.length > CROWDED_PAIRS);
  byId("map-panel").hidden = !picture.hasPositions;
  byId("no-positions").hidden = picture.hasPositions;
  drawSummary(picture);
  if (picture.hasPositions) drawMap(picture, pair);
  drawInspector(picture, pair, history);
  drawBudgets(picture);
  drawHeatmap(picture, pair); // last, since it takes its rows' heights and hues from the budgets
}

function statusOf({ link, paused, heardAt }) {
  if (link !== "open") return link;
  if (paused) return "paused";
  return performance.now() - heardAt < QUIET_MS ? "live" : "quiet";
}

function drawBar(state) {
  const { cell, cells, link, paused, downloading } = state;
  const status = statusOf(state);
  document.title = `${cell} · d2dcell`;
  byId("status").dataset.state = status;
  setText(byId("status"), STATUSES[status]);
  byId("tools").hidden = link === "locked" || !cells;
  setOptions(
    byId("cell"),
    [...new Set([...(cells ?? []), cell])].map((value) => ({ value })),
    cell,
  );
  setText(byId("pause"), paused ? "Resume" : "Pause");
  byId("pause").classList.toggle("primary", Boolean(paused));
  setText(byId("download"), downloading ? "Downloading…" : "Download history");
}

function drawSignIn(locked) {
  const appears = locked && byId("sign-in").hidden;
  byId("sign-in").hidden = !locked;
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
