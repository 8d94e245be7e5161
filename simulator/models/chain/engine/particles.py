"""Structures of stages as they age through a record."""

from collections.abc import Callable, Mapping

import numpy as np

from durafront.simulator.arrays import Floats, Integers
from durafront.simulator.keys.record import Particles
from durafront.simulator.keys.uncertainty import Traits


class StageParticles(Particles):
    """`stays[particle, state]` is what is left of each stay, before the particle's own `scale`."""

    def __init__(
        self,
        traits: Traits,
        scale: Floats,
        draw: Callable[[int], Floats],
        has_memory: bool,
        conditions: Integers,
        restores_to: Mapping[str, int],
        random: np.random.Generator,
    ) -> None:
        self.traits, self.scale, self.random = traits, scale, random
        self._draw, self._has_memory = draw, has_memory
        self._conditions, self._restores_to = conditions, restores_to
        self.stays, self.state = draw(len(scale)), np.zeros(len(scale), dtype=np.int64)
        self.repaired = False

    @property
    def ci(self) -> Integers:
        return self._conditions[self.state]

    def advance(self, years: float) -> None:
        left = years / self.traits.effect if self.repaired else np.full(len(self.state), years)
        for state in range(self.stays.shape[1]):
            here = np.flatnonzero(self.state == state)
            scale = self.scale[here, state]
            stay = self.stays[here, state] * scale
            self.stays[here, state] -= left[here] / scale
            left[here] -= stay
            self.state[here] += left[here] > 0

    def work(self, action: str) -> None:
        self.state = np.minimum(self.state, self._restores_to[action])
        self.stays, self.repaired = self._draw(len(self.state)), True

    def keep(self, chosen: Integers) -> None:
        self.traits, self.scale = self.traits.take(chosen), self.scale[chosen]
        self.state = self.state[chosen]
        self.stays = self.stays[chosen] if self._has_memory else self._draw(len(chosen))

    def place(self, ci: int | None, measured: Mapping[str, float]) -> None:
        state = self._conditions.tolist().index(ci)
        self.state[:] = state
        self.stays = self._draw(len(self.state))
        if self._has_memory and state < self.stays.shape[1]:
            # A visit at a random moment more likely meets a long stay, and anywhere within it.
            lengths = np.minimum(self.stays[:, state], 1e9) + 1e-12
            met = self.random.choice(len(lengths), len(lengths), p=lengths / lengths.sum())
            self.stays = self.stays[met]
            self.stays[:, state] *= self.random.random(len(met))
