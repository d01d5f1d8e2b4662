// A snapshot, joined up for drawing: each pair with its grant, each subchannel with its pairs.

import { fatesOf } from "./fates.js";
import { fromDb, toDb } from "./format.js";

const naturally = new Intl.Collator("en", { numeric: true }).compare;

export function pictureOf({ config, cu_gain_db, pairs: infos, allocation }, layout) {
  const fates = fatesOf(allocation);
  const grants = new Map(allocation.assignments.map((grant) => [grant.pair, grant]));
  const outages = new Map(Object.entries(allocation.d2d_outage ?? {}));
  const positions = new Map(Object.entries(layout.pairs));
  const pairs = infos
    .map((info) => ({
      name: info.pair,
      levels: info.cqi ?? info.sinr_db,
      rates: info.rates_bps_hz,
      gainsDb: info.gain_db,
      weightsMw: info.gain_db?.map((gain) => fromDb(config.d2d_power_dbm + gain)), // w_ij
      averageRate: info.average_rate_bps_hz,
      fate: fates.get(info.pair),
      grant: grants.get(info.pair),
      refined: allocation.refined?.includes(info.pair),
      outage: outages.get(info.pair),
      position: positions.get(info.pair),
    }))
    .sort((a, b) => naturally(a.name, b.name));
  const byName = new Map(pairs.map((pair) => [pair.name, pair]));
  const subchannels = allocation.subchannels.map((each) => ({
    index: each.subchannel,
    open: each.cu_protected,
    budgetMw: each.budget_mw,
    interferenceMw: each.interference_mw,
    shortfallDb: cu_gain_db && shortfallDb(config, cu_gain_db, each),
    members: each.pairs.map((name) => byName.get(name)),
    position: layout.cus_m[each.subchannel],
  }));
  const hasPositions = [...pairs, ...subchannels].some((each) => each.position);
  return { config, allocation, pairs, byName, subchannels, hasPositions, radiusM: layout.radius_m };
}

/** How much stronger the CU's signal would have to be for b_i of (9) to reach zero. */
function shortfallDb(config, cuGainDb, { subchannel, budget_mw }) {
  const rates = config.cu_min_rate_bps_hz;
  const leastSinr = 2 ** (Array.isArray(rates) ? rates[subchannel] : rates) - 1;
  const bearableMw = fromDb(config.cu_power_dbm + cuGainDb[subchannel]) / leastSinr;
  return toDb(1 - budget_mw / bearableMw);
}

/** The share of an open subchannel's budget that a pair would take; NaN if it is not measured. */
export const budgetShare = (pair, subchannel) =>
  pair.weightsMw?.[subchannel.index] / subchannel.budgetMw;
