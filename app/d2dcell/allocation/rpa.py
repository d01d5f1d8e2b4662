"""The relaxation-pruning algorithm of Section III."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from d2dcell.allocation.checker import Allocation
from d2dcell.allocation.decision import UNASSIGNED
from d2dcell.allocation.problem import Problem
from d2dcell.allocation.relaxation import SHARE_TOLERANCE, TOLERANCE, Relaxation, relax
from d2dcell.allocation.scaled import CAPACITY, Scaled
from d2dcell_protocol.units import Ints

# Each virtual subchannel, as its real subchannel and the pairs that it has edges to.
Graph = list[tuple[int, list[int]]]


def rpa(problem: Problem) -> Allocation:
    """Relaxation-pruning (Section III): at least half of the optimal sum rate."""
    scaled = Scaled.of(problem)
    return scaled.allocation(*relax_and_prune(scaled))


def relax_and_prune(scaled: Scaled) -> tuple[Ints, float]:
    """The four steps: an assignment, and the LP's bound on the profit."""
    relaxation = relax(scaled)
    if (relaxation.shares >= 1 - TOLERANCE).all():
        # Each pair fills a virtual subchannel of its own, so steps 2 and 3 give x̃ itself.
        matching = scaled.empty_assignment()
        matching[relaxation.pairs] = relaxation.subchannels
    else:
        matching = match(scaled, split_into_virtual_subchannels(scaled, relaxation))
    return prune(scaled, matching), relaxation.bound


def split_into_virtual_subchannels(scaled: Scaled, relaxation: Relaxation) -> Graph:
    """Step 2: each subchannel's shares, heaviest pair first, fill copies that hold 1 each."""
    subchannels, pairs, shares, _ = relaxation
    order = np.lexsort((-scaled.loads[subchannels, pairs], subchannels))
    filled = [0.0] * len(scaled.subchannels)
    edges: dict[tuple[int, int], list[int]] = {}
    for subchannel, pair, share in zip(
        subchannels[order].tolist(), pairs[order].tolist(), shares[order].tolist(), strict=True
    ):
        first_copy = math.floor(filled[subchannel] + SHARE_TOLERANCE)
        filled[subchannel] += share
        copies = min(math.ceil(filled[subchannel] - SHARE_TOLERANCE), scaled.k)
        for copy in range(first_copy, copies):
            edges.setdefault((subchannel, copy), []).append(pair)
    return [(subchannel, neighbours) for (subchannel, _), neighbours in edges.items()]


def match(scaled: Scaled, graph: Graph) -> Ints:
    """Step 3: the maximum-weight matching (16)-(19) of pairs to virtual subchannels."""
    subchannel_of = np.array([subchannel for subchannel, _ in graph], dtype=np.intp)
    edges = [(copy, pair) for copy, (_, neighbours) in enumerate(graph) for pair in neighbours]
    copies, pairs = np.array(edges, dtype=np.intp).reshape(-1, 2).T
    costs = np.zeros((len(graph), len(scaled.pairs)))
    costs[copies, pairs] = -scaled.profits[subchannel_of[copies], pairs]
    copies, pairs = linear_sum_assignment(costs)
    is_edge = costs[copies, pairs] < 0  # SciPy matches everything it can, edge or not
    matching = scaled.empty_assignment()
    matching[pairs[is_edge]] = subchannel_of[copies[is_edge]]
    return matching


def prune(scaled: Scaled, matching: Ints) -> Ints:
    """Step 4: a subchannel over its budget keeps its heaviest pair, or else all the others."""
    assignment = matching.copy()
    for subchannel in scaled.overloaded(matching):
        profits, loads = scaled.profits[subchannel], scaled.loads[subchannel]
        (pairs,) = (matching == subchannel).nonzero()
        pairs = pairs[np.argsort(-loads[pairs], kind="stable")]
        heaviest, others = pairs[:1], pairs[1:]
        # By Lemma 1 the others fit, unless the LP solver exceeded the budget by its tolerance.
        while loads[others].sum() > CAPACITY:
            others = np.delete(others, profits[others].argmin())
        keep = heaviest if profits[heaviest].sum() >= profits[others].sum() else others
        assignment[pairs] = UNASSIGNED
        assignment[keep] = subchannel
    return assignment
