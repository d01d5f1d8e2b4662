// From the page's state to what is on screen.

import { drawBudgets } from "./budgets.js";
import { drawControls } from "./controls.js";
import { byId, setNotice, setOptions, setText } from "./dom.js";
import { QUIET_MS } from "./feed.js";
import { drawHeatmap } from "./heatmap.js";
import { drawInspector } from "./inspector.js";
import { drawMap } from "./map.js";
import { hasToken } from "./station.js";
import { drawOffer, drawSummary } from "./summary.js";
import { drawTotals } from "./totals.js";
import { drawTrends } from "./trends.js";

const CROWDED_PAIRS = 80;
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
  const { config, controller, picture, history, totals } = state.paused ?? state;
  const locked = state.link === "locked";
  const isEmpty = state.isEmpty || picture?.pairs.length === 0;
  const hasPairs = !locked && !isEmpty && Boolean(picture);
  drawBar(state);
  drawSignIn(locked);
  setNotice(byId("trouble"), state.trouble);
  setNotice(byId("refusal"), state.refusal);
  byId("controls").hidden = locked || !state.config;
  if (config) drawControls(config, controller, state.algorithms, picture?.pairs.length ?? 0);
  byId("empty").hidden = state.link !== "open" || !isEmpty;
  byId("waiting").hidden = state.link !== "open" || isEmpty || hasPairs || Boolean(state.trouble);
  drawStartCommand(state.cell);
  byId("summary").hidden = byId("panels").hidden = !hasPairs;
  if (!hasPairs) return;

  const superseded = picture.etag !== config.etag;
  document.body.classList.toggle("outdated", Boolean(state.trouble) && !state.paused);
  document.body.classList.toggle("superseded", superseded);
  drawSummary(picture, superseded);
  drawOffer(picture, history, config, controller);
  const pair = picture.byName.get(state.chosen) ?? sender(picture, history);
  if (drawn.picture !== picture || drawn.pair !== pair) drawPicture(picture, pair, history);
  drawn = { picture, pair };
  drawTrends(history, config, controller);
  drawTotals(totals, history, config, controller);
}

/** The pair on show for as long as it sends, and then the one likeliest to keep sending. */
function sender({ pairs, byName }, history) {
  const shown = byName.get(drawn.pair?.name);
  if (shown?.fate === "sending") return shown;
  const senders = pairs
    .filter(({ fate }) => fate === "sending")
    .map((pair) => [pair, history.recordOf(pair.name).filter((fate) => fate === "sending").length]);
  return senders.sort(([, a], [, b]) => b - a)[0]?.[0] ?? shown ?? pairs[0];
}

function drawPicture(picture, pair, history) {
  const crowded = picture.pairs.length > CROWDED_PAIRS;
  byId("panels").classList.toggle("crowded", crowded);
  byId("panels").classList.toggle("placing", picture.config.place_cus);
  byId("map-panel").hidden = !picture.hasPositions;
  byId("no-positions").hidden = picture.hasPositions;
  if (picture.hasPositions) drawMap(picture, pair, { glide: !crowded });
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
  const { cell, cells, link, paused, controller, downloading } = state;
  const status = statusOf(state);
  document.title = `${cell} · d2dcell`;
  byId("status").dataset.state = status;
  const awaited = status === "quiet" && controller; // it is the clock, and the devices may be well
  setText(byId("status"), awaited ? `Waiting for ${controller}` : STATUSES[status]);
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
