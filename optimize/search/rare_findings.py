"""A search cannot tell rules apart at a CI that lives hardly reach, and leaves them to chance. So
each such CI takes its neighbour's rule, wherever the search's own lives show next to no loss."""

from collections.abc import Generator, Sequence
from contextlib import suppress

import numpy as np

from durafront.problems.study.space import Candidate
from durafront.results.fronts import stretched
from durafront.simulator.arrays import Floats
from durafront.simulator.policies.spreading import SPREADS

from .closing import NEGLIGIBLE
from .generations import Search

# Proposes a policy, and is told whether it is taken.
_Proposals = Generator[Candidate, bool | None, None]


def with_neighbours_rules(search: Search, numbers: Sequence[int]) -> list[Candidate]:
    """For these policies of the archive. The study's named policies stay as they are."""
    archive, goals = search.archive, search.goals
    found = [archive.candidate(number) for number in numbers]
    if not len(archive.front):
        return found
    first, front, named = found.copy(), archive.objectives(archive.front), search.seeds
    # Only those of the front are sure to have met all the lives.
    exact = np.isin(numbers, archive.front)
    values: dict[str, Floats] = {
        first[row].key: archive.values[numbers[row]] for row in np.flatnonzero(exact).tolist()
    }
    going = {
        row: _proposals(search, item)
        for row, item in enumerate(first)
        if all(item.key != seed.key for seed in named)
    }
    answers: dict[int, bool | None] = dict.fromkeys(going)
    while proposed := _next_proposals(going, answers):
        wanted = [*proposed.values(), *(first[row] for row in proposed)]
        if new := {item.key: item for item in wanted if item.key not in values}:
            values.update(zip(new, search.problem.measure(list(new.values())), strict=True))
        after, before = np.split(np.array([values[item.key] for item in wanted]), 2)
        loss = np.subtract(*(stretched(goals.objectives(it), front) for it in (after, before)))
        taken = (loss.max(axis=1) < NEGLIGIBLE) & (goals.violation(after) == 0)
        answers = dict(zip(proposed, taken.tolist(), strict=True))
        for row, item in proposed.items():
            found[row] = item if answers[row] else found[row]
    return found


def _next_proposals(
    going: dict[int, _Proposals], answers: dict[int, bool | None]
) -> dict[int, Candidate]:
    proposed = {}
    for row, answer in answers.items():
        with suppress(StopIteration):
            proposed[row] = going[row].send(answer)
    return proposed


def _proposals(search: Search, policy: Candidate) -> _Proposals:
    """Each way of spreading a rule goes on, one CI at a time, until a step is refused."""
    space, order = search.space, search.space.order
    if order is None or getattr(policy.policy, "interval", None) is None:
        return
    for spread in SPREADS:
        for changes in spread(order, policy.codes, policy.policy):
            other = space.candidate([changes.get(n, code) for n, code in enumerate(policy.codes)])
            if other.key != policy.key and not (yield other):
                break
            policy = other
