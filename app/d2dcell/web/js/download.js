// The cell's history as the CSV file that `d2dcell export` writes.

import { html } from "./dom.js";
import { get } from "./station.js";

const COLUMNS = [
  ...["cell", "slot", "granted_at", "algorithm", "policy", "sum_rate_bps_hz"],
  ...["subchannel", "budget_mw", "interference_mw", "cu_protected", "cu_outage"],
  ...["pair", "rate_bps_hz", "d2d_outage", "cu"],
];
// Where the list separator is a semicolon or a tab, a cell can start in the middle of ours.
const FORMULA = /(^|[;\t\r\n])(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])/g;
const PAGE_SLOTS = 500;
const KEEP_MS = 60_000;

/** Saves the slots granted so far. It stops there, or fast devices would keep it going for ever. */
export async function downloadHistory(cell) {
  const { last_slot: latest } = await get("stats", { cell });
  const parts = [line(COLUMNS)];
  for (let after = 0; after !== null && after < latest;) {
    const page = await get("slots", { cell, after, limit: PAGE_SLOTS });
    const rows = page.slots.filter(({ slot }) => slot <= latest).flatMap(rowsOf);
    parts.push(new Blob(rows.map((row) => line(COLUMNS.map((column) => row[column])))));
    after = page.next_after;
  }
  const href = URL.createObjectURL(new Blob(parts, { type: "text/csv" }));
  html("a", { href, download: `d2dcell-${cell}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_MS);
}

/** A row for each granted pair, or for each subchannel that has none. */
function rowsOf(slot) {
  const milliseconds = Math.round(slot.granted_at_s * 1e6) / 1000;
  const granted_at = new Date(milliseconds).toISOString().replace("Z", "+00:00");
  const rates = new Map(slot.assignments.map((grant) => [grant.pair, grant.rate_bps_hz]));
  const outages = new Map(Object.entries(slot.d2d_outage));
  return slot.subchannels.flatMap((each) => {
    const cu_outage = slot.cu_outage?.[each.subchannel];
    const cu = slot.placement?.[each.subchannel] ?? each.subchannel;
    const row = { ...slot, ...each, granted_at, cu, cu_outage, d2d_outage: null };
    const granted = (pair) => ({
      ...row,
      pair,
      rate_bps_hz: rates.get(pair),
      d2d_outage: outages.get(pair),
    });
    return each.pairs.length ? each.pairs.map(granted) : [row];
  });
}

const line = (values) => `${values.map(field).join(",")}\r\n`;

function field(value) {
  if (typeof value !== "string") return String(value ?? "");
  const inert = value.replace(FORMULA, "$1'");
  return /[",\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
