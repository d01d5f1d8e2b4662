// A snapshot, joined up for drawing: each pair with its grant, each subchannel with its pairs.

import { fatesOf } from "./fates.js";
import { fromDb, toDb } from "./format.js";

const naturally = new Intl.Collator("en", { numeric: true }).compare;
const NO_SIGNAL_DB = -300; // a gain of zero, as JSON carries it

export function pictureOf(snapshot, layout) {
  const { config, allocation, controller } = snapshot;
  const subchannels = allocation.subchannels.map((each) => subchannelOf(each, snapshot, layout));
  const pairs = pairsOf(snapshot, layout, subchannels).sort((a, b) => naturally(a.name, b.name));
  const byName = new Map(pairs.map((pair) => [pair.name, pair]));
  for (const { subchannel, pairs: names } of allocation.subchannels)
    subchannels[subchannel].members = names.flatMap((name) => byName.get(name) ?? []);
  return {
    config,
    allocation,
    etag: allocation.config_etag ?? config.etag, // of the settings that it was made under
    awaited: allocation.slot === undefined ? controller : null,
    hasReports: !snapshot.reports_are_newer,
    pairs,
    byName,
    subchannels,
    hasPositions: [...pairs, ...subchannels].some((each) => each.position),
    radiusM: layout.radius_m,
  };
}

function subchannelOf(each, { config, allocation, cu_gain_db, reports_are_newer }, layout) {
  const { subchannel: index, budget_mw: budgetMw } = each;
  const cu = allocation.placement?.[index] ?? index;
  const marginDb = allocation.margins_db?.[cu] ?? 0;
  const gainDb = reports_are_newer ? undefined : cu_gain_db?.[index];
  const absent = gainDb <= NO_SIGNAL_DB;
  const rates = config.cu_min_rate_bps_hz;
  const leastSinr = 2 ** (Array.isArray(rates) ? rates[cu] : rates) - 1;
  const bearableMw = fromDb(config.cu_power_dbm + gainDb - marginDb) / leastSinr;
  return {
    index,
    cu,
    absent,
    open: each.cu_protected,
    budgetMw,
    interferenceMw: each.interference_mw,
    marginDb,
    shortfallDb: toDb(1 - budgetMw / bearableMw), // the signal it lacks for b_i of (9) to be 0
    position: absent ? undefined : layout.cus_m[cu],
  };
}

function pairsOf({ config, allocation, pairs, reports_are_newer }, layout, subchannels) {
  const fates = fatesOf(allocation);
  const grants = new Map(allocation.assignments.map((grant) => [grant.pair, grant]));
  const [outages, offsetsDb, positions] = [
    allocation.d2d_outage,
    allocation.offsets_db,
    layout.pairs,
  ].map((byPair) => new Map(Object.entries(byPair ?? {})));
  // The devices take a pair off the map while either of its ends is away.
  const emulated = new Set(layout.cus_m.length ? layout.emulated : []);
  return pairs.map((now) => {
    const name = now.pair;
    const info = reports_are_newer ? {} : now; // nothing of these would explain the grant
    const offsetDb = offsetsDb.get(name) ?? info.offset_db ?? null;
    const absent =
      (emulated.has(name) && !positions.has(name)) ||
      info.gain_db?.every((gain) => gain <= NO_SIGNAL_DB);
    const pair = {
      name,
      levels: info.cqi ?? info.sinr_db,
      rates: shifted(info.rates_bps_hz, info.offset_db - offsetDb),
      gainsDb: info.gain_db,
      weightsMw: info.gain_db?.map((gain) => fromDb(config.d2d_power_dbm + gain)), // w_ij
      averageRate: info.average_rate_bps_hz,
      ttlS: Math.min(info.ttl_s ?? Infinity, config.report_ttl_s ?? Infinity),
      offsetDb,
      grant: grants.get(name),
      refined: allocation.refined?.includes(name),
      outage: outages.get(name),
      position: absent ? undefined : positions.get(name),
    };
    return { ...pair, fate: fateOf(pair, fates.get(name) ?? "no_feedback", absent, subchannels) };
  });
}

/** The rates at the grant's offset: its outcome may have moved the pair's since. */
const shifted = (rates, byDb) =>
  byDb ? rates?.map((rate) => Math.log2(1 + (2 ** rate - 1) * fromDb(byDb))) : rates;

/** The API calls a pair over budget also where it has a rate only on closed subchannels. */
function fateOf({ rates }, reason, absent, subchannels) {
  if (reason === "zero_rate" && absent) return "absent";
  if (reason !== "over_budget" || !rates) return reason;
  return subchannels.some(({ open, index }) => open && rates[index] > 0) ? reason : "closed_out";
}

/** The share of an open subchannel's budget that a pair would take; NaN if it is not measured. */
export const budgetShare = (pair, subchannel) =>
  pair.weightsMw?.[subchannel.index] / subchannel.budgetMw;
