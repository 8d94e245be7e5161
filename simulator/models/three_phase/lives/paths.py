"""Drawing a chunk of lives: their traits, their start, and when each condition level is crossed.

A factor k on both shape functions only changes the clock, and so does a life's own speed, so these
times serve every policy. A life needs a fresh path for each repair, and a policy may repair every
year. Drawing that many for each life would cost more than the search, so a life owns a few, and
borrows further ones from the other lives of its group. It never meets one path twice in its first
`group_size * depth` cycles, so each life is exact, and standard errors are taken over the
independent groups.
"""

import math

import numpy as np
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats
from durafront.simulator.kernels.parts import random_keys
from durafront.simulator.keys.record import Belief
from durafront.simulator.models.three_phase.keys.physics import phase_of
from durafront.simulator.models.three_phase.keys.structure import Structure
from durafront.simulator.models.three_phase.layout import START, Paths, group_size

from .crossings import crossing_years, origins
from .particles import PhaseParticles, paces

# An open horizon ends at failure, usually after a few repairs, so it needs no path for each year.
_MOST_OPEN_CYCLES = 128


def expires_at_start(structure: Structure, belief: Belief[PhaseParticles] | None) -> Floats:
    """For each action, the years for which it is still in service."""
    return np.zeros(len(structure.actions)) if belief is None else belief.particles.expires


def draw_paths(
    structure: Structure,
    belief: Belief[PhaseParticles] | None,
    seed: np.random.SeedSequence,
    lives: int,
) -> Paths:
    starts = np.zeros(lives, START)
    starts["key"] = random_keys(np.random.default_rng(seed), lives)
    replays = structure.engine_name == "replay"
    gaps = _draw_gaps(structure, seed, lives) if replays else np.empty((0, 0, 0, 0), np.float32)
    if belief is None:
        traits = structure.traits(seed, lives)
        starts["phase"] = starts["known_phase"] = structure.stated_start.phase - 1
        if replays:
            starts["gaps"] = gaps[origins(structure).index(structure.stated_start), :, 0, :lives].T
    else:
        random, today = structure.start_random(seed), belief.particles
        chosen = belief.pick(random, lives)
        traits = today.traits.take(chosen)
        for name in ("phase", "rho", "theta", "threshold", "steel"):
            starts[name] = getattr(today, name)[chosen]
        starts["known_phase"] = phase_of(int(np.bincount(today.ci).argmax()))
        if replays:
            starts["gaps"] = today.gaps_ahead(chosen, random)
    starts["pace"], starts["effect"] = paces(traits), traits.effect
    starts["cost_factor"] = traits.cost
    if belief is not None and belief.particles.has_had_work:
        starts["pace"], starts["effect"] = paces(traits) / traits.effect[:, None], 1.0
    return Paths(seed, starts, expires_at_start(structure, belief), gaps)


def no_paths(structure: Structure) -> Paths:
    """Those of no lives, which take no kernel to draw."""
    gaps = np.empty((len(origins(structure)), 3, 1, 0), np.float32)
    expires = expires_at_start(structure, None)
    return Paths(np.random.SeedSequence(0), np.zeros(0, START), expires, gaps)


def _draw_gaps(
    structure: Structure, seed: np.random.SeedSequence, lives: int
) -> NDArray[np.float32]:
    group = group_size(lives)
    columns = math.ceil(lives / group) * group
    cycles = max(math.ceil(structure.years) + 2, 64)
    if structure.ends_at_failure:
        cycles = min(cycles, _MOST_OPEN_CYCLES)
    depth = math.ceil(cycles / group)
    states = origins(structure)
    # Keys count up from a random start, so a longer horizon keeps the paths of a shorter one.
    first_keys = seed.generate_state(1 + len(states), np.uint64)[1:]
    counts = np.arange(depth * columns, dtype=np.uint64)
    gaps = np.empty((len(states), 3, depth, columns), np.float32)
    for index, origin in enumerate(states):
        years = crossing_years(structure, origin, first_keys[index] + counts)
        gaps[index] = np.diff(years, axis=0, prepend=0).reshape(3, depth, columns)
    # A gap of 0 says that a level was passed at the start. A fresh phase has passed none, though
    # one jump may carry it over two.
    gaps[:3] = np.maximum(gaps[:3], 1e-9)
    return gaps
