"""The compiled draw of crossing times.

Many paths advance side by side, so that the compiler can use vector instructions. That rules out
branches and library calls: the logarithm, exponential and cosine are polynomials, good to single
precision, and a rejected gamma draw leaves its lane to try again on the next pass. Each path has
its own counter-based stream, so its result depends on its key alone.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy import float32, int32, uint32, uint64
from numpy.typing import NDArray

from durafront.simulator.kernels.compiled import allocation_free, step
from durafront.simulator.kernels.parts import random_bits

LANES = 128
# The rows of the lanes' state. One flat array with fixed offsets lets the compiler prove that
# the rows do not overlap.
(
    CAUSE, EFFECT, PENDING, CLOCK, LIMIT, TARGET, SHAPE, DRAWN, RADIUS, TEST, BOOST, NORMAL, CUBE,
    ROWS,
) = (row * LANES for row in range(14))  # fmt: skip
# The fields of `law`.
(
    CENTRE, WIDTH, CAUSE_SLOPE, CAUSE_INTERCEPT, CAUSE_SCALE, CAUSE_SIGN,
    DECAY, EFFECT_SLOPE, EFFECT_INTERCEPT, EFFECT_SCALE, EFFECT_SIGN, RHO_IS_CAUSE,
) = range(12)  # fmt: skip
ZERO, HALF, ONE = float32(0), float32(0.5), float32(1)
RETRY = float32(-1)
# An infinite shape would be rejected for ever.
HUGE = float32(1e25)


def _reinterpreted(source: Any, target: Any) -> Any:
    def typed(context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return intrinsic(typed)


_bits = _reinterpreted(types.float32, types.int32)
_from_bits = _reinterpreted(types.int32, types.float32)


@step
def exponential(x: Any) -> Any:
    """exp(x) = 2^n · exp(r), with |r| at most ln(2)/2, by Taylor's series."""
    x = min(max(x, float32(-60)), float32(60))
    n = np.floor(x * float32(1.4426950408889634) + HALF)
    r = x - n * float32(0.693359375) + n * float32(2.12194440e-4)
    high = float32(1 / 24) + r * (float32(1 / 120) + r * float32(1 / 720))
    series = ONE + r * (ONE + r * (HALF + r * (float32(1 / 6) + r * high)))
    return series * _from_bits(int32(int32(int32(n) + int32(127)) << int32(23)))


@step
def logarithm(x: Any) -> Any:
    """log(x) = n·ln(2) + 2·atanh(s), with s = (m − 1)/(m + 1) and m within √2 of 1."""
    n = int32(int32(_bits(x) - int32(0x3F3504F3)) >> int32(23))
    m = _from_bits(int32(_bits(x) - int32(n << int32(23))))
    s = (m - ONE) / (m + ONE)
    square = s * s
    high = float32(2 / 5) + square * float32(2 / 7)
    series = float32(2) + square * (float32(2 / 3) + square * high)
    return float32(n) * float32(0.6931471805599453) + s * series


@step
def _half_turn_sine(u: Any) -> Any:
    """sin(π(u − 1/2)), which for uniform u is distributed as Box and Muller's cosine."""
    x = (u - HALF) * float32(np.pi)
    square = x * x
    high = float32(1 / 5040) - square * (float32(1 / 362880) - square * float32(1 / 39916800))
    return x * (ONE - square * (float32(1 / 6) - square * (float32(1 / 120) - square * high)))


@step
def _scrambled(x: Any) -> Any:
    """Wellons' "lowbias32" integer hash."""
    x = uint32(uint32(x ^ (x >> uint32(16))) * uint32(0x7FEB352D))
    x = uint32(uint32(x ^ (x >> uint32(15))) * uint32(0x846CA68B))
    return uint32(x ^ (x >> uint32(16)))


@step
def _uniform(counter: Any, key: Any) -> Any:
    """Strictly inside (0, 1). The 64 bits of counter and key keep the streams apart."""
    bits = _scrambled(uint32(_scrambled(uint32(counter)) ^ key))
    return (float32(int32(bits >> uint32(9))) + HALF) * float32(2.0**-23)


@step
def try_gammas(state: NDArray[float32], streams: NDArray[uint32]) -> None:
    """One try in each lane at Gamma(SHAPE, 1), into DRAWN; RETRY where it was rejected.

    Marsaglia and Tsang's method at shape + 1, times U^(1/shape).
    Several short loops overlap better in the processor than one long chain of operations.
    """
    for index in range(4):
        for lane in range(LANES):
            counter = streams[lane] + uint32(index)
            state[RADIUS + index * LANES + lane] = _uniform(counter, streams[LANES + lane])
    for lane in range(LANES):
        streams[lane] += uint32(4)
    for place in range(RADIUS, NORMAL):
        state[place] = logarithm(state[place])
    for lane in range(LANES):
        radius = np.sqrt(float32(-2) * state[RADIUS + lane])
        state[NORMAL + lane] = radius * _half_turn_sine(state[NORMAL + lane])
    for lane in range(LANES):
        root = ONE + state[NORMAL + lane] / np.sqrt(float32(9) * state[SHAPE + lane] + float32(6))
        state[CUBE + lane] = max(root * root * root, float32(1e-30))
    for lane in range(LANES):
        power = state[BOOST + lane] / max(state[SHAPE + lane], float32(1e-20))
        state[BOOST + lane] = exponential(power)
    for lane in range(LANES):
        d, normal, cube = (
            state[SHAPE + lane] + float32(2 / 3),
            state[NORMAL + lane],
            state[CUBE + lane],
        )
        bound = HALF * normal * normal + d * (ONE - cube + logarithm(cube))
        state[DRAWN + lane] = (
            d * cube * state[BOOST + lane] if state[TEST + lane] < bound else RETRY
        )


@step
def _advance(state: NDArray[float32], streams: NDArray[uint32], law: Any) -> None:
    """Try one step in every lane. A cause that was drawn waits in PENDING for its effect."""
    for lane in range(LANES):
        distance = state[CAUSE + lane] - law[CENTRE]
        level = law[CAUSE_SLOPE] * state[EFFECT + lane] + law[CAUSE_INTERCEPT]
        state[SHAPE + lane] = min(level, HUGE) * exponential(-distance * distance / law[WIDTH])
    try_gammas(state, streams)
    for lane in range(LANES):
        cause, pending, drawn = state[CAUSE + lane], state[PENDING + lane], state[DRAWN + lane]
        fresh = max(cause + law[CAUSE_SIGN] * law[CAUSE_SCALE] * drawn, ZERO)
        pending = pending if pending >= ZERO else (fresh if drawn >= ZERO else RETRY)
        state[PENDING + lane] = pending
        level = law[EFFECT_SLOPE] * HALF * (cause + max(pending, ZERO)) + law[EFFECT_INTERCEPT]
        state[SHAPE + lane] = min(level, HUGE) * exponential(-law[DECAY] * state[EFFECT + lane])
    try_gammas(state, streams)
    for lane in range(LANES):
        cause, effect = state[CAUSE + lane], state[EFFECT + lane]
        pending, drawn = state[PENDING + lane], state[DRAWN + lane]
        done = (pending >= ZERO) & (drawn >= ZERO)
        moved = max(effect + law[EFFECT_SIGN] * law[EFFECT_SCALE] * drawn, ZERO)
        state[CAUSE + lane] = pending if done else cause
        state[EFFECT + lane] = moved if done else effect
        state[PENDING + lane] = RETRY if done else pending
        state[CLOCK + lane] += ONE if done else ZERO


def new_scratch() -> tuple[Any, ...]:
    """For `draw_crossings`, with every lane at the end of a path that does not count."""
    state = np.zeros(ROWS, float32)
    state[TARGET : TARGET + LANES] = -1
    return (
        state,
        np.zeros(2 * LANES, uint32),
        np.full(LANES, -1),
        np.full(LANES, 3),
        np.zeros(LANES),
    )


@allocation_free
def draw_crossings(
    law: Any,
    levels: NDArray[np.float64],
    starts: NDArray[np.float64],
    keys: NDArray[uint64],
    steps: NDArray[float32],
    last: NDArray[np.float64],
    scratch: tuple[Any, ...],
) -> None:
    """Fill `steps[level, path]` with the steps, whole and part, until ρ reaches each level.

    `starts` has one row for all paths, or one for each: the range of ρ, the range of the threshold,
    θ and the most steps to take. A jump falls at a uniform time within its step. Levels that are
    not reached are left as they were. `last[:, path]` gets ρ and θ where the path stopped.
    """
    state, streams, path, reached, thresholds = scratch
    rho, theta = (CAUSE, EFFECT) if law[RHO_IS_CAUSE] else (EFFECT, CAUSE)
    started, finished = 0, 0
    while True:
        for lane in range(LANES):
            while (
                state[rho + lane] >= state[TARGET + lane]
                or state[CLOCK + lane] > state[LIMIT + lane]
            ):
                clock = state[CLOCK + lane]
                if state[rho + lane] < state[TARGET + lane]:
                    reached[lane] = 3
                elif reached[lane] < 3:
                    share = _uniform(uint32(clock), uint32(~streams[LANES + lane]))
                    steps[reached[lane], path[lane]] = max(clock - share, ZERO)
                    reached[lane] += 1
                if reached[lane] == 3:
                    if path[lane] >= 0:
                        finished += 1
                        last[0, path[lane]] = state[rho + lane]
                        last[1, path[lane]] = state[theta + lane]
                    state[CLOCK + lane] = 0
                    if started == len(keys):
                        path[lane] = -1
                        state[TARGET + lane] = state[LIMIT + lane] = np.inf
                        break
                    start = starts[min(started, len(starts) - 1)]
                    key = random_bits(keys[started], 0)
                    counter, word = uint32(key >> uint64(32)), uint32(key)
                    streams[lane], streams[LANES + lane] = counter + uint32(2), word
                    first = start[0] + (start[1] - start[0]) * _uniform(counter, word)
                    lowest = max(start[2], first)
                    share = _uniform(counter + uint32(1), word)
                    thresholds[lane] = lowest + (start[3] - lowest) * share
                    state[rho + lane], state[theta + lane] = first, start[4]
                    state[PENDING + lane], state[LIMIT + lane] = RETRY, start[5]
                    path[lane], reached[lane] = started, 0
                    started += 1
                state[TARGET + lane] = thresholds[lane] * levels[reached[lane]]
        if finished == len(keys):
            return
        _advance(state, streams, law)
