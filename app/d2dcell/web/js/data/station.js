// The station's HTTP API. Paths are relative, so the page also works behind a proxy's prefix.

const TOKEN_KEY = "d2dcell-token";
const STREAM_TIMEOUT_MS = 12_000; // the station sends something on the stream at least every 5 s

/** The station answered with a problem document. Any other error means that it did not answer. */
export class Refused extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

let token = withStorage((storage) => storage.getItem(TOKEN_KEY));

export const hasToken = () => Boolean(token);

export function setToken(value) {
  token = value;
  withStorage((storage) => storage.setItem(TOKEN_KEY, value));
}

/** A browser may forbid storage; the token then lasts until the page is reloaded. */
function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

async function send(path, query, { headers, ...options }) {
  const search = String(new URLSearchParams(query));
  const response = await fetch(search ? `${path}?${search}` : path, {
    ...options,
    headers: { ...headers, ...(token && { Authorization: `Bearer ${token}` }) },
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => null);
  if (!problem?.detail) throw new Error(`HTTP ${response.status}`); // a proxy's error page
  throw new Refused(response.status, problem.detail);
}

export async function get(path, query = {}, signal = null) {
  return (await send(path, query, { signal })).json();
}

export const getFile = async (path, query) => (await send(path, query, {})).blob();

export async function configure(cell, changes) {
  const headers = { "Content-Type": "application/json" };
  const body = JSON.stringify(changes);
  return (await send(`cells/${cell}`, {}, { method: "PATCH", headers, body })).json();
}

export const resetTotals = (cell) => send("stats", { cell }, { method: "DELETE" });

/** Each grant as it is made. EventSource cannot send a token, so this reads the stream itself. */
export async function* grants(cell, signal) {
  const timeout = new AbortController();
  const startWatchdog = () => setTimeout(() => timeout.abort(), STREAM_TIMEOUT_MS);
  let watchdog = startWatchdog();
  try {
    const options = { signal: AbortSignal.any([signal, timeout.signal]), cache: "no-store" };
    const response = await send("events", { cell }, options);
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    for (let chunk; !(chunk = await reader.read()).done;) {
      clearTimeout(watchdog);
      watchdog = startWatchdog();
      const lines = (unfinished + chunk.value).split("\n");
      unfinished = lines.pop();
      for (const line of lines) if (line.startsWith("data:")) yield JSON.parse(line.slice(5));
    }
  } finally {
    clearTimeout(watchdog);
  }
}
