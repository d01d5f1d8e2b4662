// The station's HTTP API. Paths are relative, so the page also works behind a proxy's prefix.

const TOKEN_KEY = "d2dcell-token";
const SILENCE_MS = 12_000; // the stream speaks at least every 5 s

/** The station answered, with a problem document. Any other error means it did not. */
export class Refused extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

let token = stored((storage) => storage.getItem(TOKEN_KEY));

export const hasToken = () => Boolean(token);

export function setToken(value) {
  token = value;
  stored((storage) => storage.setItem(TOKEN_KEY, value));
}

/** A browser may forbid storage; the token then lasts until the page is reloaded. */
function stored(use) {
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
  if (!problem?.detail) throw new Error(`HTTP ${response.status}`); // a proxy's own page
  throw new Refused(response.status, problem.detail);
}

export async function get(path, query = {}, signal = null) {
  return (await send(path, query, { signal })).json();
}

export async function configure(cell, changes) {
  const headers = { "Content-Type": "application/json" };
  const body = JSON.stringify(changes);
  return (await send(`cells/${cell}`, {}, { method: "PATCH", headers, body })).json();
}

export const restartTotals = (cell) => send("stats", { cell }, { method: "DELETE" });

/** Each grant as it is made. EventSource cannot send a token, so this reads the stream itself. */
export async function* grants(cell, signal) {
  const silence = new AbortController();
  const watch = () => setTimeout(() => silence.abort(), SILENCE_MS);
  let watchdog = watch();
  try {
    const options = { signal: AbortSignal.any([signal, silence.signal]), cache: "no-store" };
    const response = await send("events", { cell }, options);
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    for (let chunk; !(chunk = await reader.read()).done;) {
      clearTimeout(watchdog);
      watchdog = watch();
      const lines = (unfinished + chunk.value).split("\n");
      unfinished = lines.pop();
      for (const line of lines) if (line.startsWith("data:")) yield JSON.parse(line.slice(5));
    }
  } finally {
    clearTimeout(watchdog);
  }
}
