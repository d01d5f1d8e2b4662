"""An outside controller, which is also the cell's clock: `python controller.py [URL [SLOTS]]`."""

import os
import sys

import numpy as np

from d2dcell_client import Client, Refused


def choose(problem):
    """The best rates first, wherever there is still a place and room in the budget."""
    rates, weights = np.array(problem.rates), np.array(problem.weights)
    rates[:, np.isin(problem.pairs, problem.context.unheard)] = 0
    room, places, choice = list(problem.budgets), [problem.k] * len(rates), {}
    for i, j in sorted(np.argwhere(rates > 0), key=lambda at: -rates[*at]):
        if problem.pairs[j] not in choice and places[i] and weights[i, j] < room[i]:
            choice[problem.pairs[j]] = i
            room[i], places[i] = room[i] - weights[i, j], places[i] - 1
    return choice


def main(url="http://127.0.0.1:8000", slots=100):
    with Client(url, token=os.environ.get("D2DCELL_TOKEN")) as station:
        granted = 0
        while granted < int(slots):
            problem = station.problem(wait_s=5, context=True)  # until every pair has reported
            if silent := problem.context.unheard:  # no outage limit holds for an old report
                print(f"no report in 5 s, so leaving out: {' '.join(silent)}", file=sys.stderr)
            if set(problem.pairs) <= set(silent):
                continue
            try:
                slot = station.grant(
                    revision=problem.revision, assignments=choose(problem), controller="greedy"
                )
            except Refused as refusal:
                if refusal.status != 409:  # 409: somebody reported meanwhile, so choose again
                    raise
            else:
                granted += 1
                print(f"slot {slot.slot}: {slot.sum_rate_bps_hz:.2f} bps/Hz")


if __name__ == "__main__":
    main(*sys.argv[1:])
