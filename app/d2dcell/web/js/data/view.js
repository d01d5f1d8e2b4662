// A snapshot, joined for drawing: each pair with its grant, and each subchannel with its pairs.

import { fromDb, toDb } from "../format.js";
import { isOpen, statusesOf } from "./statuses.js";

const naturalOrder = new Intl.Collator("en", { numeric: true }).compare;
const NO_SIGNAL_DB = -300; // how JSON carries a gain of zero

export function viewOf(snapshot, layout) {
  const { config, allocation, controller } = snapshot;
  const subchannels = allocation.subchannels.map((each) => subchannelOf(each, snapshot, layout));
  const pairs = pairsOf(snapshot, layout, subchannels).sort((a, b) => naturalOrder(a.name, b.name));
  const byName = new Map(pairs.map((pair) => [pair.name, pair]));
  for (const { subchannel, pairs: names } of allocation.subchannels)
    subchannels[subchannel].members = names.flatMap((name) => byName.get(name) ?? []);
  return {
    config,
    allocation,
    etag: allocation.config_etag ?? config.etag, // of the settings that it was made under
    awaitedController: allocation.slot === undefined ? controller : null,
    hasReports: !snapshot.reports_are_newer,
    hasTraffic: snapshot.pairs.some((pair) => pair.backlog_bits !== null),
    pairs,
    byName,
    subchannels,
    hasPositions: [...pairs, ...subchannels].some((each) => each.position),
    radiusM: layout.radius_m,
  };
}

function subchannelOf(subchannel, { config, allocation, cu_gain_db, reports_are_newer }, layout) {
  const { subchannel: index, budget_lifted: lifted } = subchannel;
  const budgetMw = lifted ? Infinity : subchannel.budget_mw;
  const cu = allocation.placement?.[index] ?? index;
  const marginDb = allocation.margins_db?.[cu] ?? 0;
  const gainDb = reports_are_newer ? undefined : cu_gain_db?.[index];
  const absent = gainDb <= NO_SIGNAL_DB;
  const minRates = config.cu_min_rate_bps_hz;
  const minSinr = 2 ** (Array.isArray(minRates) ? minRates[cu] : minRates) - 1;
  const tolerableMw = fromDb(config.cu_power_dbm + gainDb - marginDb) / minSinr;
  return {
    index,
    cu,
    absent,
    open: isOpen(subchannel),
    lifted,
    released: lifted && config.protect_cus,
    budgetMw,
    interferenceMw: subchannel.interference_mw,
    marginDb,
    shortfallDb: toDb(1 - budgetMw / tolerableMw), // the signal it lacks for b_i of (9) to be 0
    position: absent ? undefined : layout.cus_m[cu],
  };
}

function pairsOf({ config, allocation, pairs, reports_are_newer }, layout, subchannels) {
  const byPair = (object) => new Map(Object.entries(object ?? {}));
  const statuses = statusesOf(allocation);
  const grants = new Map(allocation.assignments.map((grant) => [grant.pair, grant]));
  const outages = byPair(allocation.d2d_outage);
  const offsetsDb = byPair(allocation.offsets_db);
  const positions = byPair(layout.pairs);
  // The emulated devices take a pair off the map while either of its ends is away.
  const emulated = new Set(layout.cus_m.length ? layout.emulated : []);
  const maxPowerDbm = allocation.max_power_dbm ?? config.d2d_power_dbm;
  return pairs.map((latest) => {
    const name = latest.pair;
    const report = reports_are_newer ? {} : latest; // a newer report would not explain the grant
    const grant = grants.get(name);
    const powerDbm = grant?.power_dbm ?? maxPowerDbm;
    const offsetDb = offsetsDb.get(name) ?? report.offset_db ?? null;
    const absent =
      (emulated.has(name) && !positions.has(name)) ||
      report.gain_db?.every((gain) => gain <= NO_SIGNAL_DB);
    const pair = {
      name,
      levels: report.cqi ?? report.sinr_db,
      // The grant's outcome may have moved the pair's offset since. Show the rates at the grant's.
      rates: shiftedRates(report.rates_bps_hz, report.offset_db - offsetDb),
      gainsDb: report.gain_db,
      weightsMw: report.gain_db?.map((gain) => fromDb(maxPowerDbm + gain)), // w_ij
      averageRate: report.average_rate_bps_hz,
      ttlS: Math.min(report.ttl_s ?? Infinity, config.report_ttl_s ?? Infinity),
      backlogBits: report.backlog_bits ?? null,
      slotsToDeadline: report.slots_to_deadline ?? null,
      offsetDb,
      grant,
      powerDbm,
      powerCutDb: maxPowerDbm - powerDbm,
      refined: allocation.refined?.includes(name),
      outage: outages.get(name),
      position: absent ? undefined : positions.get(name),
    };
    const reason = statuses.get(name) ?? "no_feedback";
    return { ...pair, status: detailedStatus(pair, reason, absent, subchannels) };
  });
}

const shiftedRates = (rates, byDb) =>
  byDb ? rates?.map((rate) => Math.log2(1 + (2 ** rate - 1) * fromDb(byDb))) : rates;

/** The API's `zero_rate` and `over_budget` each cover several cases, which the report separates. */
function detailedStatus({ rates, backlogBits }, reason, absent, subchannels) {
  if (reason === "zero_rate" && absent) return "absent";
  if (reason === "zero_rate" && backlogBits === 0) return "empty_queue";
  if (reason !== "over_budget" || !rates) return reason;
  return subchannels.some(({ open, index }) => open && rates[index] > 0) ? reason : "only_closed";
}

/**
 * The share of an open subchannel's budget that a pair would take at full power, or that it does
 * take at its granted power. NaN if the pair is not measured.
 */
export function budgetShare(pair, { index, budgetMw }) {
  const cutDb = pair.grant?.subchannel === index ? pair.powerCutDb : 0;
  return pair.weightsMw?.[index] / fromDb(cutDb) / budgetMw;
}
