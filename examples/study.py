"""The usual D2D study: graph colouring with power control, against RPA and three baselines.

    python examples/study.py

It writes four plots against the number of pairs to study.png, and the rows to study.csv.
"""

import numpy as np

import d2dcell

TARGET_SINR = 10**3.0  # No pair spends power on more than 30 dB.
MIN_SIR = 10**1.5  # Two pairs conflict if either would leave the other under 15 dB.


def colouring(problem):
    """Subchannels are the colours. The pairs with the most conflicts choose first."""
    gains = problem.channel.dtx_to_drx  # [subchannel, receiver, transmitter]
    own_gains = np.einsum("ijj->ij", gains)
    from_cus_mw = 10 ** (problem.cu_power_dbm / 10) * problem.channel.cu_to_drx
    noise_mw, max_power_mw = 10 ** (problem.noise_dbm / 10), 10 ** (problem.max_power_dbm / 10)
    full_power_sinr = max_power_mw * own_gains / (from_cus_mw + noise_mw)

    conflicts = own_gains[:, :, None] < MIN_SIR * gains
    conflicts |= conflicts.transpose(0, 2, 1)
    subchannels, power_share = np.full(len(problem.pairs), -1), np.ones(len(problem.pairs))
    budgets = problem.budgets.copy()
    for pair in np.argsort(-conflicts.sum(axis=(0, 2))):
        sharing = subchannels == np.arange(len(budgets))[:, None]
        is_free = (sharing.sum(axis=1) < problem.k) & ~(sharing & conflicts[:, pair]).any(axis=1)
        # Power control: stop at the target, and take at most half of what the CU can still bear.
        shares = np.minimum(TARGET_SINR / full_power_sinr[:, pair], 1)
        shares = np.minimum(shares, budgets / 2 / problem.weights[:, pair])
        sinr = shares * full_power_sinr[:, pair] * is_free
        best = sinr.argmax()
        if sinr[best] > 1:
            subchannels[pair], power_share[pair] = best, shares[best]
            budgets[best] -= shares[best] * problem.weights[best, pair]
    return d2dcell.Decision(subchannels, problem.max_power_dbm + 10 * np.log10(power_share))


def study(drops=100, slots=5):
    baselines = {"RPA": "rpa", "Random": "random", "Greedy": "greedy", "Full CSI": "full_csi"}
    return d2dcell.simulate(
        "isolated",  # one cell, with no neighbours
        algorithm={**baselines, "Graph colouring": colouring},
        pairs=[5, 10, 20, 30, 40],
        motion={},  # shadowing for each link, and not for each subchannel
        csi="full",
        link_adaptation="ideal",
        bits=4,
        circuit_power_mw=0.1,
        compare=["total_rate_bps_hz", "cu_rate_bps_hz"],  # paired differences from RPA
        samples=1000,
        drops=drops,
        slots=slots,
        out="study.csv",
        progress=True,
    )


if __name__ == "__main__":
    metrics = ["total_rate_bps_hz", "cu_rate_bps_hz", "access_rate", "energy_efficiency_bits_per_j"]
    d2dcell.plot(study(), x="pairs", y=metrics).savefig("study.png")
