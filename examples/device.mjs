// One D2D receiver, for Node 18 or later: `node device.mjs [URL [PAIR [SLOTS]]]`.
// It reports, follows its own grants, and leaves on Ctrl-C or after sending in SLOTS slots.
// D2DCELL_CELL names the cell, and D2DCELL_TOKEN holds the token from `d2dcell token PAIR`.

const [address = "http://127.0.0.1:8000", pair = "js", slots = Infinity] = process.argv.slice(2);
const url = address.replace(/\/+$/, "");
const { D2DCELL_CELL: cell = "default", D2DCELL_TOKEN: token } = process.env;
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * A stand-in for your radio: the SINR that it reaches with probability 1 − d2d_outage, on a
 * subchannel that it shares with CU number `cu` and with so many other pairs.
 */
const sinrDb = (cu, partners) => 34 - 2 * (cu % 5) - 3 * partners;

async function call(method, path, body, query = {}) {
  const response = await fetch(`${url}/${path}?${new URLSearchParams({ cell, ...query })}`, {
    method,
    headers: { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) },
    body: body && JSON.stringify(body),
  });
  if (response.status === 409) return null; // the cell has moved on since we read it
  if (!response.ok) throw new Error(`${method} /${path}: ${(await response.json()).detail}`);
  return response;
}

const get = async (path, query) => (await call("GET", path, undefined, query)).json();

/** The field for an SINR, or a list of them: a CQI counts the thresholds that it reaches. */
function level({ effective_thresholds_db: thresholds }, db) {
  const cqi = (value) => thresholds.filter((threshold) => value >= threshold).length;
  return thresholds ? { cqi: Array.isArray(db) ? db.map(cqi) : cqi(db) } : { sinr_db: db };
}

let config;

/** Round one, for the CU that is on each subchannel and as many partners as there could be. */
async function report() {
  config = await get(`cells/${cell}`, { samples: false });
  const { cus, id } = config.place_cus ? await get("placement") : {};
  const sinrs = Array.from({ length: config.subchannels }, (_, subchannel) =>
    sinrDb(cus?.[subchannel] ?? subchannel, config.max_pairs_per_subchannel - 1),
  );
  const terms = { config_version: config.config_version, placement_id: id, ttl_s: 3 };
  await call("POST", "feedback", { pair, ...level(config, sinrs), ...terms });
}

/** Takes round two if there is one, sends, and tells the station how it went. */
async function send({ slot, assignments: [granted], subchannels: [shared], placement }) {
  const db = sinrDb(placement?.[granted.subchannel] ?? granted.subchannel, shared.pairs.length - 1);
  if (config.feedback_rounds === 2) {
    const refined = await call("POST", "refinements", { pair, slot, ...level(config, db) });
    granted = (await refined?.json())?.assignments.find((a) => a.pair === pair) ?? granted;
  }
  const outage = granted.rate_bps_hz > Math.log2(1 + 10 ** (db / 10)) + 1e-9;
  await call("POST", "outcomes", { slot, d2d_outage: { [pair]: outage } });
  console.log(`slot ${slot}: subchannel ${granted.subchannel}, ${granted.rate_bps_hz.toFixed(2)} bps/Hz`);
}

/** This pair's part of each grant. EventSource cannot send a token, so this reads the stream. */
async function* grants() {
  const response = await call("GET", "events", undefined, { pair });
  let unfinished = "";
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
    const lines = (unfinished + text).split("\n");
    unfinished = lines.pop();
    for (const line of lines) if (line.startsWith("data: ")) yield JSON.parse(line.slice(6));
  }
}

let isLeaving = false;

/** A placement can change with every measurement, and a report counts only for its own. */
async function keepReporting() {
  while (!isLeaving) {
    await sleep(config.place_cus ? 20 : 100);
    await report();
  }
}

async function leave() {
  isLeaving = true;
  await reporting;
  await call("DELETE", `pairs/${pair}`);
  process.exit();
}

await report();
const reporting = keepReporting();
process.once("SIGINT", leave).once("SIGTERM", leave);
let sent = 0;
for await (const grant of grants()) {
  for (const { reason } of grant.unassigned) console.error(`slot ${grant.slot}: nothing, ${reason}`);
  if (!grant.assignments.length) continue;
  await send(grant);
  if (++sent >= slots) await leave();
}
throw new Error("the station ended the stream");
