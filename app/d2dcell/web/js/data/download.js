// Saves the station's CSV of the cell's history. A plain link could not send the token.

import { html } from "../dom.js";
import { getFile } from "./station.js";

const KEEP_URL_MS = 60_000;

export async function downloadHistory(cell) {
  const href = URL.createObjectURL(await getFile("history.csv", { cell }));
  html("a", { href, download: `d2dcell-${cell}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_URL_MS);
}
