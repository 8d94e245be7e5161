"""Quicker ways to the figures of `outcomes`, for a model whose search is too slow."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.contract.core import PathsType, PolicyType
from durafront.simulator.contract.outputs import Outputs

from .figures import FiguresRole


class SpeedRole(FiguresRole[PolicyType, PathsType]):
    def chunk_lives(self) -> int:
        """The most lives that one task draws."""
        return 1000

    def group_size(self, lives: int) -> int:
        """How many consecutive lives of a chunk may share draws. Groups are independent."""
        return 1

    def outcomes_each(
        self, paths: PathsType, policies: Sequence[PolicyType]
    ) -> Iterator[Mapping[str, Floats]]:
        """`outcomes` for several policies, for a kernel that is costly to call."""
        return (self.outcomes(paths, policy) for policy in policies)

    def pack(self, policies: Sequence[PolicyType]) -> Any:
        """A generation in the form that `sums` takes. Done once, for all chunks."""
        return list(policies)

    def sums(self, paths: PathsType, packed: Any, names: Sequence[str]) -> Floats:
        """Outcomes summed over lives, as [policy, name]: the search's hot path."""
        rows = (Outputs(self, row) for row in self.outcomes_each(paths, packed))
        return np.array([[row[name].sum() for name in names] for row in rows])

    def compile_search(self) -> None:
        """Have the kernel of `sums` compiled, with no lives, while another core compiles `draw`."""

    @property
    def has_exact_means(self) -> bool:
        """Whether `exact_means` serves every policy of the space. A search then needs no lives."""
        return False

    def exact_means(
        self, policies: Sequence[PolicyType], wanted: Collection[str]
    ) -> Mapping[str, Floats]:
        """The expected `outcomes` by policy, with at least those that the `wanted` outputs need."""
        raise NotImplementedError
