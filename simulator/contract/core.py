"""What the author of a model must write. `durafront.testing` checks it."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, Generic, TypeVar

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.keys.schema import Choices, Table, key
from durafront.simulator.keys.shared import Premises
from durafront.simulator.keys.uncertainty import Traits

from .timeline import Timeline

PolicyType = TypeVar("PolicyType", bound=Table)
PathsType = TypeVar("PathsType")

# Children of a chunk's seed that no model's own draws use.
TRAITS_STREAM, START_STREAM = 1001, 1002


class Core(Premises, Generic[PolicyType, PathsType]):
    """A model draws the random part of a chunk of lives once (`draw`), then walks any number of
    policies through those same paths (`outcomes`). Both are pure functions of their arguments,
    and run on several threads at once.
    """

    # The keys of a policy. One with no keys must never inspect and never repair.
    policy_type: ClassVar[type[Table]]

    policies: dict[str, PolicyType] = key(
        "Named policies",
        "",
        "Policies to evaluate as they are written, and to set beside the front.",
        default_factory=dict,
    )
    space: dict[str, Choices] = key(
        "Decision space",
        "",
        "The values that the search may choose for each key of a policy, as a list or a range.",
        default_factory=dict,
    )

    @abstractmethod
    def draw(self, seed: np.random.SeedSequence, lives: int) -> PathsType:
        """Everything random about `lives` lives that no policy changes, from `seed` alone.

        That includes their `traits`, and their start where the structure is not new. The result
        has an attribute `nbytes`, by which workers cap their memory.
        """

    @abstractmethod
    def outcomes(self, paths: PathsType, policy: PolicyType) -> Mapping[str, Floats]:
        """One value per life for each name in `outputs.OUTCOMES`, for `count_NAME` of each of
        `action_names`, and for the outputs of `own_metrics`. `paths` is from `draw`."""

    @abstractmethod
    def timeline(self, paths: PathsType, policy: PolicyType) -> Timeline:
        """The lives of `outcomes`, year by year."""

    @abstractmethod
    def describe(self, policy: PolicyType) -> str:
        """The policy in one line of plain words."""

    @abstractmethod
    def instructions(self, policy: PolicyType) -> list[str]:
        """The policy as sentences that an inspector could follow, in the inspector's units."""

    def conditions(self) -> Sequence[int]:
        """The CIs that an inspection can report, best first."""
        return range(9, -1, -1)

    def action_names(self) -> Sequence[str]:
        """The kinds of work, as `[quantities]` and `[[record]]` name them."""
        return ()

    def uncertain_parameters(self) -> Sequence[str]:
        """The dotted keys on which `draw` applies `Traits.factor`."""
        return ()

    def traits(self, seed: np.random.SeedSequence, lives: int) -> Traits:
        """For `draw`: the traits of new structures. The rest of `seed`'s draws are unchanged."""
        return self.uncertainty.draw(stream(seed, TRAITS_STREAM), lives)


def stream(seed: np.random.SeedSequence, number: int) -> np.random.Generator:
    child = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, number))
    return np.random.default_rng(child)
