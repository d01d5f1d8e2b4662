"""The `paper` scenario as a researcher would script it: the baseline for the simulator's speed.

It keeps no state, checks nothing and records only totals. Its draws are its own, so its
metrics agree with the simulator's in the mean, not slot by slot.
"""

import numpy as np

THRESHOLDS = np.r_[0, 10 ** (np.arange(0, 30, 2) / 10)]  # Table I, q = 4
NOISE_MW, CU_MW, D2D_MW, OUTAGE = 10**-11.4, 10.0, 1.0, 0.1
NEIGHBOURS_M = 500 * 3**0.5 * np.exp(2j * np.pi * np.arange(6) / 6)


def _loss(intercept_db, slope_db):
    return lambda m: 10 ** (-intercept_db / 10) * (np.maximum(abs(m), 1) / 1000) ** (-slope_db / 10)


to_drx, to_station = _loss(148, 40), _loss(128.1, 37.6)


def run_drop(solve, seed, subchannels, pairs, k, slots, samples=10_000):
    """One drop. `solve(rates, weights, budgets, k)` gives a subchannel per pair, or -1."""
    rng = np.random.default_rng(seed)

    def disc(radius_m, *shape):
        return radius_m * np.sqrt(rng.random(shape)) * np.exp(2j * np.pi * rng.random(shape))

    def fading(*shape):
        return rng.exponential(size=shape) * 10 ** (0.6 * rng.standard_normal(shape))

    cu, rx = disc(500, subchannels), disc(500, pairs)
    tx = rx + disc(50, pairs)
    powers_mw = np.r_[CU_MW, [D2D_MW] * k][:, None]
    partner_mw = D2D_MW * to_drx(tx - rx[:, None]) * (1 - np.eye(pairs))

    far_m, far_mw = (
        NEIGHBOURS_M + disc(500, samples, k + 1, 6),
        powers_mw * fading(samples, k + 1, 6),
    )
    at_station_mw = np.quantile((far_mw * to_station(far_m)).sum((1, 2)), 1 - OUTAGE)
    closest_mw = -np.sort(-partner_mw)[:, : k - 1]
    worst_mw = closest_mw @ fading(closest_mw.shape[1], samples)
    worst_mw += [(far_mw * to_drx(far_m - place)).sum((1, 2)) for place in rx]
    at_drx_mw = np.quantile(worst_mw, 1 - OUTAGE, axis=1)

    paths = to_station(cu), to_station(tx), to_drx(tx - rx), to_drx(cu[:, None] - rx)
    totals = np.zeros(5)
    for _ in range(slots):
        signal_mw = CU_MW * paths[0] * fading(subchannels)
        weights_mw, direct_mw = (D2D_MW * path * fading(subchannels, pairs) for path in paths[1:3])
        from_cu_mw = CU_MW * paths[3] * fading(subchannels, pairs)
        reliable = direct_mw / (from_cu_mw + at_drx_mw + NOISE_MW)
        rates = np.log2(1 + THRESHOLDS[np.searchsorted(THRESHOLDS, reliable, "right") - 1])
        budgets_mw = signal_mw - NOISE_MW - at_station_mw
        assignment = solve(rates, weights_mw, budgets_mw, k)

        j = np.flatnonzero(assignment >= 0)
        i = assignment[j]
        far_m = NEIGHBOURS_M + disc(500, subchannels, k + 1, 6)
        unwanted_mw = (partner_mw[np.ix_(j, j)] * (i == i[:, None]) * fading(len(j), len(j))).sum(1)
        outside = to_drx(far_m[i] - rx[j, None, None]) * fading(len(j), k + 1, 6)
        unwanted_mw += from_cu_mw[i, j] + (powers_mw * outside).sum((1, 2)) + NOISE_MW
        failed = np.log2(1 + direct_mw[i, j] / unwanted_mw) < rates[i, j]
        at_bs_mw = (powers_mw * to_station(far_m) * fading(subchannels, k + 1, 6)).sum((1, 2))
        at_bs_mw += np.bincount(i, weights_mw[i, j], subchannels) + NOISE_MW
        protected = budgets_mw > 0
        cu_failed = protected & (signal_mw < at_bs_mw)
        totals += rates[i, j] @ ~failed, failed.sum(), len(j), cu_failed.sum(), protected.sum()
    return {
        "throughput_bps_hz": totals[0] / slots,
        "d2d_outage": totals[1] / max(totals[2], 1),
        "cu_outage": totals[3] / max(totals[4], 1),
        "cu_unprotected": 1 - totals[4] / (slots * subchannels),
    }
