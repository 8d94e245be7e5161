"""Structures of stages as they age through a record."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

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
        lowest_ci: Mapping[str, int] | None = None,
    ) -> None:
        self.traits, self.scale, self.random = traits, scale, random
        self._draw, self._has_memory = draw, has_memory
        self._conditions, self._restores_to = conditions, restores_to
        self._lowest_ci = lowest_ci or {}
        self.stays, self.state = draw(len(scale)), np.zeros(len(scale), dtype=np.int64)
        self.repaired = np.zeros(len(scale), dtype=bool)

    @property
    def ci(self) -> Integers:
        return self._conditions[self.state]

    def advance(self, years: float) -> None:
        left = years / np.where(self.repaired, self.traits.effect, 1.0)
        for state in range(self.stays.shape[1]):
            here = np.flatnonzero(self.state == state)
            scale = self.scale[here, state]
            stay = self.stays[here, state] * scale
            self.stays[here, state] -= left[here] / scale
            left[here] -= stay
            self.state[here] += left[here] > 0

    def suits(self, action: str, ci: Integers) -> NDArray[np.bool_]:
        best = self._conditions[self._restores_to[action]]
        return np.asarray((self._lowest_ci.get(action, 0) <= ci) & (ci <= best))

    def work(self, action: str) -> None:
        helped = self.suits(action, self.ci)
        self.state = np.where(helped, self._restores_to[action], self.state)
        self.stays = np.where(helped[:, None], self._draw(len(helped)), self.stays)
        self.repaired |= helped

    def keep(self, chosen: Integers) -> None:
        self.traits, self.scale = self.traits.take(chosen), self.scale[chosen]
        self.state, self.repaired = self.state[chosen], self.repaired[chosen]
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
