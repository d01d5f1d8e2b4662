"""The relaxation-pruning algorithm of Section III."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from d2dcell.allocation.checker import Allocation
from d2dcell.allocation.decision import UNASSIGNED
from d2dcell.allocation.problem import Problem
from d2dcell.allocation.relaxation import relax
from d2dcell.allocation.scaled import CAPACITY, Scaled
from d2dcell_protocol.units import Floats, Ints

# Shares that add up to K on paper come out a hair above it, and the ceiling would then be K + 1.
DUST = 1e-7

# Each virtual subchannel, as its real subchannel and the pairs that it has edges to.
Graph = list[tuple[int, list[int]]]


def rpa(problem: Problem) -> Allocation:
    """Relaxation-pruning (Section III): at least half of the optimal sum rate."""
    scaled = Scaled.of(problem)
    return scaled.allocation(*relax_and_prune(scaled))


def relax_and_prune(scaled: Scaled) -> tuple[Ints, float]:
    """The four steps: an assignment, and the LP's bound on the profit."""
    relaxation = relax(scaled)
    graph = split_into_virtual_subchannels(scaled, relaxation.shares)
    matching = match(scaled, graph)
    return prune(scaled, matching), relaxation.bound


def split_into_virtual_subchannels(scaled: Scaled, shares: Floats) -> Graph:
    """Step 2: pour each subchannel's shares, heaviest pair first, into copies that hold 1 each."""
    subchannels, pairs = (shares > DUST).nonzero()
    order = np.lexsort((-scaled.loads[subchannels, pairs], subchannels))
    poured = [0.0] * len(shares)
    edges: dict[tuple[int, int], list[int]] = {}
    for subchannel, pair in zip(subchannels[order].tolist(), pairs[order].tolist(), strict=True):
        first = math.floor(poured[subchannel] + DUST)
        poured[subchannel] += shares.item(subchannel, pair)
        for copy in range(first, min(math.ceil(poured[subchannel] - DUST), scaled.k)):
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
    matching = scaled.nobody()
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
        # By Lemma 1 the others fit, unless the LP solver overshot the budget by its tolerance.
        while loads[others].sum() > CAPACITY:
            others = np.delete(others, profits[others].argmin())
        keep = heaviest if profits[heaviest].sum() >= profits[others].sum() else others
        assignment[pairs] = UNASSIGNED
        assignment[keep] = subchannel
    return assignment
