"""The Lagrangian relaxation of (12) and (13), which gives `fast` its bound and its candidates.

Subchannel i has a multiplier λ_i for its budget and μ_i for its count of pairs. A pair's reduced
profit there is C_ij − λ_i·w_ij/b_i − μ_i, and in the relaxation it takes its best one, if that is
above 0. The loops over pairs use arithmetic in place of branches, so they compile to vector code.
"""

import numpy as np
from numpy.typing import NDArray

from d2dcell.allocation.fast.compiler import Float32s, compiled, inlined
from d2dcell_protocol.units import Floats, Ints

LOAD, COUNT = 0, 1  # the columns of `multipliers`: λ and μ
VECTOR_WIDTH = 8  # the pairs are padded to a multiple of this
NOISE_OFFSETS = 1024  # each subchannel reads the noise from one of this many offsets
# Smaller loads, as under a lifted budget, count as 0: arithmetic on subnormal floats is slow.
NEGLIGIBLE_LOAD = 1e-30

# The subgradient method. Its step size falls geometrically from the first to the last.
STEPS = 22
FIRST_STEP_SIZE = 0.75
LAST_STEP_SIZE = 0.008
COUNT_STEP_RATIO = 0.4  # the step size of μ, over that of λ
MOMENTUM = 0.5
MAX_SUBGRADIENT = 2.0  # each component is clipped here, at three times its constraint's limit
COMMON_STEP_GAIN = 25.0  # how strongly the whole cell's excess of pairs moves every μ
PERTURBATION = 0.5  # of the profits, in step sizes

# The candidate lists.
TIE_BREAK = 0.012
MAX_REGRET = 0.2  # how far below a pair's best reduced profit a candidate may be
CANDIDATES_PER_PLACE = 1.5
EXTRA_CANDIDATES = 24


@compiled
def normalise(rates: Floats, weights: Floats, budgets: Floats) -> tuple[Float32s, Float32s, float]:
    """Profits C_ij / unit (0 where unusable), loads w_ij / b_i, and the unit: a mean best rate."""
    subchannels, pairs = rates.shape
    best_rates = np.zeros(pairs)
    for i, budget in enumerate(budgets):
        if budget > 0:
            for j in range(pairs):
                fits = weights[i, j] <= budget
                best_rates[j] = max(best_rates[j], rates[i, j] * fits)
    total, servable_pairs = 0.0, 0
    for rate in best_rates:
        total += rate
        if rate > 0:
            servable_pairs += 1
    unit = total / servable_pairs if servable_pairs else 1.0

    shape = subchannels, (pairs + VECTOR_WIDTH - 1) // VECTOR_WIDTH * VECTOR_WIDTH
    profits, loads = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    for i, budget in enumerate(budgets):
        if budget > 0:
            for j in range(pairs):
                fits = weights[i, j] <= budget
                load = min(weights[i, j], budget) / budget
                profits[i, j] = rates[i, j] * fits / unit
                loads[i, j] = load * (load > NEGLIGIBLE_LOAD)
    return profits, loads, unit


@compiled
def subgradient_method(
    profits: Float32s, loads: Float32s, k: int, noise: Float32s, effort: int
) -> Float32s:
    """Multipliers that nearly minimise the dual, shaped (subchannels, 2)."""
    subchannels, pairs = profits.shape
    multipliers = np.zeros((subchannels, 2), np.float32)
    if not subchannels:
        return multipliers
    usage = np.empty((subchannels + 1, 2))  # the last row is for the pairs that choose none
    velocity = np.zeros((subchannels, 2))
    choices = np.empty(pairs, np.int32)
    steps = effort * STEPS
    step_size = FIRST_STEP_SIZE
    decay = (LAST_STEP_SIZE / effort / FIRST_STEP_SIZE) ** (1 / steps)
    last_row = np.uint32(subchannels - 1)  # unsigned, so that Numba tests for no negative index
    for step in range(steps):
        # Unperturbed, pairs with tied rates would all choose the same subchannel.
        perturbation = np.float32(PERTURBATION * step_size)
        _solve_relaxation(profits, loads, multipliers, noise, step, perturbation, choices)
        usage[:] = 0
        for j in range(pairs):
            i = np.uint32(choices[j])
            usage[i, LOAD] += loads[min(i, last_row), j]
            usage[i, COUNT] += 1
        _update_multipliers(usage, k, step_size, velocity, multipliers)
        step_size *= decay
    return multipliers


@inlined
def _solve_relaxation(
    profits: Float32s,
    loads: Float32s,
    multipliers: Float32s,
    noise: Float32s,
    step: int,
    perturbation: np.float32,
    choices: NDArray[np.int32],
) -> None:
    """Choose each pair's best subchannel, or N where none has a positive reduced profit.

    Positive floats sort like their bits. With the subchannel's number in place of the last few,
    one integer maximum finds both the best reduced profit and where it is.
    """
    subchannels = len(multipliers)
    number_mask = 1
    while number_mask < subchannels:
        number_mask = 2 * number_mask + 1
    choices[:] = subchannels
    for i in range(subchannels):
        load_multiplier, count_multiplier = multipliers[i, LOAD], multipliers[i, COUNT]
        own_noise = noise[_noise_offset(i, step) :]
        for j in range(len(choices)):
            profit = profits[i, j] + profits[i, j] * perturbation * own_noise[j]
            reduced = np.float32(profit - load_multiplier * loads[i, j] - count_multiplier)
            numbered = np.int32((reduced.view(np.int32) & ~number_mask) | i)
            choices[j] = max(choices[j], numbered)
    for j in range(len(choices)):
        choices[j] &= number_mask


@inlined
def _noise_offset(subchannel: int, step: int) -> int:
    return (37 * subchannel + 101 * step) % NOISE_OFFSETS


@inlined
def _update_multipliers(
    usage: Floats, k: int, step_size: float, velocity: Floats, multipliers: Float32s
) -> None:
    """One projected subgradient step, with momentum."""
    subchannels = len(multipliers)
    # When every μ is too high, or too low, each subchannel sees little of that and its μ would
    # only creep. So the excess of pairs over the whole cell moves them all together as well.
    excess = 0.0
    for i in range(subchannels):
        is_active = (multipliers[i, COUNT] > 0) | (usage[i, COUNT] > k)
        excess += (usage[i, COUNT] - k) * is_active
    common_step = step_size * min(max(COMMON_STEP_GAIN * excess / (k * subchannels), -1.0), 1.0)
    for i in range(subchannels):
        load_subgradient = min(usage[i, LOAD] - 1, MAX_SUBGRADIENT)
        count_subgradient = min(usage[i, COUNT] / k - 1, MAX_SUBGRADIENT)
        load_step = MOMENTUM * velocity[i, LOAD] + step_size * load_subgradient
        count_step = MOMENTUM * velocity[i, COUNT] + step_size * count_subgradient
        velocity[i, LOAD], velocity[i, COUNT] = load_step, count_step
        # Where many light pairs share a budget, its λ must be able to grow far above 1.
        load_change = load_step * (1 + multipliers[i, LOAD])
        count_change = COUNT_STEP_RATIO * (count_step + common_step)
        multipliers[i, LOAD] = max(multipliers[i, LOAD] + load_change, 0.0)
        multipliers[i, COUNT] = max(multipliers[i, COUNT] + count_change, 0.0)


@compiled
def dual_bound(
    rates: Floats, weights: Floats, budgets: Floats, k: int, multipliers: Float32s, unit: float
) -> float:
    """The dual function, which is an upper bound at any multipliers ≥ 0. Zeros are tried too.

    It is worked out from the problem's own numbers, in double precision.
    """
    pairs = rates.shape[1]
    best_reduced, best_profits = np.zeros(pairs), np.zeros(pairs)
    at_multipliers, at_zero = 0.0, 0.0
    for i, budget in enumerate(budgets):
        if budget > 0:
            load_multiplier = np.float64(multipliers[i, LOAD])
            count_multiplier = np.float64(multipliers[i, COUNT])
            at_multipliers += load_multiplier + k * count_multiplier
            for j in range(pairs):
                fits = weights[i, j] <= budget
                profit = rates[i, j] * fits / unit
                load = min(weights[i, j], budget) / budget
                reduced = profit - load_multiplier * load - count_multiplier
                best_reduced[j] = max(best_reduced[j], reduced)
                best_profits[j] = max(best_profits[j], profit)
    for j in range(pairs):
        at_multipliers += best_reduced[j]
        at_zero += best_profits[j]
    return min(at_multipliers, at_zero)


@compiled
def candidate_lists(
    profits: Float32s, loads: Float32s, k: int, multipliers: Float32s, noise: Float32s, effort: int
) -> tuple[Ints, Ints]:
    """The core problem: subchannel i's candidates are `pairs[starts[i] : starts[i + 1]]`.

    They are ranked by advantage: a pair's reduced profit here, less its best one elsewhere.
    """
    subchannels, pairs = profits.shape
    reduced = np.empty(pairs, np.float32)
    best, second_best = np.zeros(pairs, np.float32), np.zeros(pairs, np.float32)
    for i in range(subchannels):
        own_noise = noise[_noise_offset(i, 0) :]
        _reduced_profits(profits[i], loads[i], multipliers[i], own_noise, reduced)
        for j in range(pairs):
            second_best[j] = max(second_best[j], min(best[j], reduced[j]))
            best[j] = max(best[j], reduced[j])

    max_regret, extra = effort * MAX_REGRET, effort * EXTRA_CANDIDATES
    starts, eligible = np.zeros(subchannels + 1, np.intp), np.empty(pairs, np.uint32)
    listed = np.empty(int(CANDIDATES_PER_PLACE * 2 * pairs) + (extra + 1) * subchannels, np.intp)
    advantages = reduced  # computed in place
    for i in range(subchannels):
        own_noise = noise[_noise_offset(i, 0) :]
        _reduced_profits(profits[i], loads[i], multipliers[i], own_noise, advantages)
        first_choices, eligible_count = 0, 0
        for j in range(pairs):
            advantages[j] -= second_best[j] if advantages[j] == best[j] else best[j]
            first_choices += advantages[j] > 0
        for j in range(pairs):
            eligible[eligible_count] = j  # overwritten by the next pair unless this one counts
            eligible_count += advantages[j] > -max_regret
        places = min(k, max(first_choices, pairs / subchannels))
        ranking = listed[starts[i] : starts[i] + int(CANDIDATES_PER_PLACE * places + extra)]
        starts[i + 1] = starts[i] + _rank(eligible[:eligible_count], advantages, ranking)
    return starts, listed


@inlined
def _reduced_profits(
    profits: Float32s, loads: Float32s, multipliers: Float32s, noise: Float32s, out: Float32s
) -> None:
    """For one subchannel, with ties broken; -inf for a pair that cannot use it."""
    load_multiplier, count_multiplier = multipliers[LOAD], multipliers[COUNT]
    for j in range(len(out)):
        profit = profits[j] + np.float32(TIE_BREAK) * noise[j]
        reduced = profit - load_multiplier * loads[j] - count_multiplier
        out[j] = reduced if profits[j] > 0 else np.float32(-np.inf)


@inlined
def _rank(pairs: NDArray[np.uint32], advantages: Float32s, ranking: Ints) -> int:
    """Insertion-sort as many of the best pairs as `ranking` holds, and return how many that is."""
    length = 0
    for pair in pairs:
        if length < len(ranking):
            length += 1
        elif advantages[pair] <= advantages[ranking[-1]]:
            continue
        position = length - 1
        while position and advantages[ranking[position - 1]] < advantages[pair]:
            ranking[position] = ranking[position - 1]
            position -= 1
        ranking[position] = pair
    return length
