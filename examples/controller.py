"""An outside controller, which is also the cell's clock: `python controller.py [URL [SLOTS]]`."""

import os
import sys
from http import HTTPStatus

import numpy as np

from d2dcell_client import Client, Refused


def choose(problem):
    """Takes the highest rates first, wherever a subchannel has a free place and enough budget."""
    rates, weights = np.array(problem.rates), np.array(problem.weights)
    rates[:, np.isin(problem.pairs, problem.context.unheard)] = 0
    budgets, places = list(problem.budgets), [problem.k] * len(rates)
    assignments = {}
    for i, j in sorted(np.argwhere(rates > 0), key=lambda index: -rates[*index]):
        if problem.pairs[j] not in assignments and places[i] and weights[i, j] < budgets[i]:
            assignments[problem.pairs[j]] = i
            budgets[i] -= weights[i, j]
            places[i] -= 1
    return assignments


def is_outdated(refusal, problem, station):
    """A 422 for a problem that has not changed is a fault in `choose`, and would only recur."""
    if refusal.status == HTTPStatus.UNPROCESSABLE_ENTITY:
        return station.problem().revision != problem.revision
    return refusal.status == HTTPStatus.CONFLICT


def main(url="http://127.0.0.1:8000", slots=100):
    cell, token = os.environ.get("D2DCELL_CELL", "default"), os.environ.get("D2DCELL_TOKEN")
    with Client(url, cell=cell, token=token) as station:
        granted = 0
        while granted < int(slots):
            problem = station.problem(wait_s=5, context=True)  # until every pair has reported
            if silent := problem.context.unheard:  # no outage limit holds for an old report
                print(f"no report in 5 s, so leaving out: {' '.join(silent)}", file=sys.stderr)
            if set(problem.pairs) <= set(silent):
                continue
            try:
                # With no `revision`, reports that arrive meanwhile do not void the choice.
                slot = station.grant(assignments=choose(problem), controller="example")
            except Refused as refusal:
                if not is_outdated(refusal, problem, station):
                    raise
                print(f"the choice no longer fits, so choosing again: {refusal}", file=sys.stderr)
                continue
            granted += 1
            print(f"slot {slot.slot}: {slot.sum_rate_bps_hz:.2f} bps/Hz")


if __name__ == "__main__":
    main(*sys.argv[1:])
