// One D2D pair, for Node 18 or later: `node device.mjs [URL [PAIR [SLOTS]]]`.
// It reports, follows its own grants, and leaves on Ctrl-C or after sending in SLOTS slots.
//
// D2DCELL_CELL names the cell, and D2DCELL_TOKEN holds the token from `d2dcell token PAIR`.
// With OFFERED_BPS, data arrives at that many bits a second, and reports carry the backlog.

const [address = "http://127.0.0.1:8000", pair = "js", slots = Infinity] = process.argv.slice(2);
const { D2DCELL_CELL: cell = "default", D2DCELL_TOKEN: token, OFFERED_BPS } = process.env;
const url = address.replace(/\/+$/, "");
const REPORT_INTERVAL_S = 0.05;

/**
 * Replace this with your radio. It gives the SINR at full power that the receiver reaches with
 * probability 1 − d2d_outage, on a subchannel shared with CU number `cu` and so many other pairs.
 */
const sinrDb = (cu, partners) => 34 - 2 * (cu % 5) - 3 * partners;

let config;
let deliveredBits = 0;
let isLeaving = false;

/** Null means that the pair always has data. */
function backlogBits() {
  if (!OFFERED_BPS) return null;
  return Math.max(Math.floor((OFFERED_BPS * performance.now()) / 1000 - deliveredBits), 0);
}

/** Returns null after a 409, which means that the cell has changed since it was read. */
async function request(method, path, query = {}, body = undefined) {
  const response = await fetch(`${url}/${path}?${new URLSearchParams({ cell, ...query })}`, {
    method,
    headers: { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) },
    body: body && JSON.stringify(body),
  });
  if (response.status === 409) return null;
  if (!response.ok) throw new Error(`${method} /${path}: ${(await response.json()).detail}`);
  return response;
}

const get = async (path, query) => (await request("GET", path, query)).json();
const post = async (path, body, query) => (await request("POST", path, query, body))?.json();

/** A report's field for one SINR, or for a list. A CQI counts the thresholds that are reached. */
function levelField(db) {
  const thresholds = config.effective_thresholds_db;
  if (!thresholds) return { sinr_db: db };
  const cqi = (value) => thresholds.filter((threshold) => value >= threshold).length;
  return { cqi: Array.isArray(db) ? db.map(cqi) : cqi(db) };
}

/** Round one: for the CU on each subchannel, and for as many partners as there could be. */
async function report(placement) {
  const sinrs = Array.from({ length: config.subchannels }, (_, subchannel) =>
    sinrDb(placement.cus?.[subchannel] ?? subchannel, config.max_pairs_per_subchannel - 1),
  );
  await post("feedback", {
    pair,
    ...levelField(sinrs),
    config_version: config.config_version,
    placement_id: placement.id,
    ttl_s: 3,
    can_cut_power: true,
    backlog_bits: backlogBits(),
  });
}

/** Reports at its interval, and at once when the CUs move: that makes the last report void. */
async function keepReporting() {
  let placement = await get("placement");
  while (!isLeaving) {
    await report(placement);
    config = await get(`cells/${cell}`, { samples: false });
    const after = placement.id ? { after: placement.id } : {};
    placement = await get("placement", { wait_s: REPORT_INTERVAL_S, ...after });
  }
}

/** Takes round two if the cell has one, sends, and reports the outcome. */
async function send({ slot, assignments: [granted], subchannels: [shared], placement }) {
  const { subchannel, power_dbm: powerDbm } = granted;
  const fullPowerDb = sinrDb(placement?.[subchannel] ?? subchannel, shared.pairs.length - 1);
  let rate = granted.rate_bps_hz;
  if (config.feedback_rounds === 2) {
    // Round two is also reported for full power. The station applies any cut.
    const refined = await post("refinements", { pair, slot, ...levelField(fullPowerDb) }, { pair });
    rate = refined?.assignments[0].rate_bps_hz ?? rate;
  }
  if (rate > 0) {
    // A real transmitter sends here, at `rate` and `powerDbm`, and learns whether it got through.
    const trueDb = fullPowerDb - (config.d2d_power_dbm - powerDbm);
    const outage = rate > Math.log2(1 + 10 ** (trueDb / 10)) + 1e-9;
    if (!outage) deliveredBits += (rate * config.bandwidth_hz * config.slot_ms) / 1000;
    await post("outcomes", { slot, d2d_outage: { [pair]: outage } });
  }
  console.log(`${pair}, slot ${slot}: subchannel ${subchannel}, ${rate.toFixed(2)} bps/Hz, ${powerDbm} dBm`);
}

/** This pair's part of each grant. EventSource cannot send a token, so this reads the stream. */
async function* grantsIn(stream) {
  let unfinished = "";
  for await (const text of stream.body.pipeThrough(new TextDecoderStream())) {
    const lines = (unfinished + text).split("\n");
    unfinished = lines.pop();
    for (const line of lines) if (line.startsWith("data: ")) yield JSON.parse(line.slice(6));
  }
}

async function leave() {
  isLeaving = true;
  await reporting;
  await request("DELETE", `pairs/${pair}`);
  process.exit();
}

config = await get(`cells/${cell}`, { samples: false });
const stream = await request("GET", "events", { pair }); // before the first report can be granted
const reporting = keepReporting();
process.once("SIGINT", leave).once("SIGTERM", leave);
let slotsSent = 0;
for await (const grant of grantsIn(stream)) {
  for (const { reason } of grant.unassigned) console.error(`${pair}, slot ${grant.slot}: ${reason}`);
  if (!grant.assignments.length) continue;
  await send(grant);
  slotsSent += 1;
  if (slotsSent >= slots) await leave();
}
throw new Error("the station ended the stream");
