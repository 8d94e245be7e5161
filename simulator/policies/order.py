"""Order: a worse finding never gets a lighter repair or a longer wait than a better one, and a
failure that is found is repaired. Any genes are read as an orderly policy of the same space."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from operator import getitem
from typing import Any

from durafront.simulator.keys.schema import Value, Variable, is_number

from .by_condition import wait_at
from .space import PolicySpace, Work
from .variables import ACTION_AT, WAIT_AT, is_a_wait

Codes = tuple[int, ...]
# For one CI: the place of its own variable, if it has one, and the work that each code gives.
_Options = tuple[int | None, dict[int, Work]]
_MOST_REMEMBERED = 50_000


def disorder(space: PolicySpace[Any, Any], policy: Any) -> str:
    """How a policy is disorderly, as words that follow its name. Empty if it is orderly."""
    interval = getattr(policy, "interval", None)
    if interval is None or getattr(policy, "sequence", None):
        return ""
    work = space.work(policy)
    if any(item.leaves_failure for item in work.values()):
        return "can leave a failure unrepaired"
    for better, worse in itertools.combinations(work, 2):
        if space.is_lighter(work[worse], work[better]):
            return f"does less at CI {worse} than at CI {better}"
    waits = {ci: wait for ci in space.left_at(policy) if (wait := wait_at(interval, ci))}
    for better, worse in itertools.pairwise(waits):
        if waits[worse] > waits[better]:
            return f"waits longer at CI {worse} than at CI {better}"
    return ""


class Order:
    """Code i of a variable stands for its i-th value. Only codes are changed, so every policy stays
    within its space. Where that cannot be orderly, it is brought as near as its bounds allow."""

    def __init__(
        self,
        space: PolicySpace[Any, Any],
        variables: Sequence[Variable],
        policy_from: Callable[[Mapping[str, Value]], Any],
    ) -> None:
        self._space, self._policy_from = space, policy_from
        self._names = [item.name for item in variables]
        self._values = [item.values for item in variables]
        place = {name: number for number, name in enumerate(self._names)}
        # By CI from the best, the places of the variables that hold for one CI alone.
        self.wait_at = {ci: place[name] for ci, name in WAIT_AT.items() if name in place}
        self.action_at = {ci: place[name] for ci, name in ACTION_AT.items() if name in place}
        self._shared_wait = place.get("interval")
        self.years = {
            gene: [float(wait) if is_number(wait) else math.inf for wait in self._values[gene]]
            for gene in (*self.wait_at.values(), self._shared_wait)
            if gene is not None
        }
        self._rule = [place[name] for name in space.rule_keys if name in place]
        self._frame = [
            gene
            for name, gene in place.items()
            if not (is_a_wait(name) or gene in self.action_at.values())
        ]
        self._known_options: dict[Codes, list[_Options]] = {}
        self._known_changes: dict[Codes, dict[int, int]] = {}

    def decode(self, given: Sequence[int]) -> tuple[Codes, Any]:
        """The codes of an orderly policy near the given one, and that policy."""
        codes = list(given)
        policy = self._policy(codes)
        if getattr(policy, "interval", None) is None:
            return tuple(codes), policy
        if changes := self._changes_of_work(codes):
            codes = [changes.get(gene, code) for gene, code in enumerate(codes)]
            policy = self._policy(codes)
        if self.wait_at and self._order_waits(codes, self._space.left_at(policy)):
            policy = self._policy(codes)
        return tuple(codes), policy

    def _policy(self, codes: Sequence[int]) -> Any:
        values = map(getitem, self._values, codes)
        return self._policy_from(dict(zip(self._names, values, strict=True)))

    # Waits

    def _order_waits(self, codes: list[int], left_at: Sequence[int]) -> bool:
        """Cut each wait to the one before it. Where its bounds forbid that, lengthen those before.
        Returns whether any changed."""
        before = codes.copy()
        places = (self.wait_at.get(ci, self._shared_wait) for ci in left_at)
        genes = [gene for gene in places if gene is not None]
        for sign, ordered in ((1, genes), (-1, genes[::-1])):
            for last, gene in itertools.pairwise(ordered):
                limit = self.years[last][codes[last]]
                if sign * self.years[gene][codes[gene]] > sign * limit:
                    codes[gene] = self.wait_code(gene, limit, sign)
        return codes != before

    def wait_code(self, gene: int, limit: float, sign: int = 1) -> int:
        """Of the longest wait up to `limit`, or with a sign of -1 of the shortest from it on. If
        there is none, of the nearest."""
        years = [sign * wait for wait in self.years[gene]]
        return years.index(max((it for it in years if it <= sign * limit), default=min(years)))

    # Work

    def _changes_of_work(self, codes: list[int]) -> dict[int, int]:
        key = tuple(codes[gene] for gene in (*self._frame, *self.action_at.values()))
        if key not in self._known_changes:
            if len(self._known_changes) > _MOST_REMEMBERED:
                self._known_changes, self._known_options = {}, {}
            found = self._orderly_work(codes).items()
            self._known_changes[key] = {gene: code for gene, code in found if code != codes[gene]}
        return self._known_changes[key]

    def _orderly_work(self, codes: list[int]) -> dict[int, int]:
        """By the actions at each CI if they can do it, or else with the nearest other rule."""
        if (found := self._chosen(self._options(codes), codes)) is not None:
            return found
        rules = itertools.product(*(range(len(self._values[gene])) for gene in self._rule))
        changes = [dict(zip(self._rule, rule, strict=True)) for rule in rules]
        changes.sort(key=lambda rule: sum(abs(code - codes[gene]) for gene, code in rule.items()))
        tables = []
        for rule in changes:
            tables.append(self._options([rule.get(gene, code) for gene, code in enumerate(codes)]))
            if (found := self._chosen(tables[-1], codes)) is not None:
                return rule | found
        # Where the space has no work for the worst CIs, the others can still be in order.
        sizes = (
            (step, work.size)
            for table in tables
            for step, (_, works) in enumerate(table)
            for work in works.values()
        )
        end = max((step + 1 for step, size in sizes if any(size)), default=0)
        for rule, table in zip(changes, tables, strict=True):
            if (found := self._chosen(table[:end], codes)) is not None:
                return rule | found
        return self._chosen(tables[0][:end], codes, insist=False) or {}

    def _options(self, codes: list[int]) -> list[_Options]:
        """Found by trying, since a trigger or a model's own `policy_from` may overrule a gene."""
        key = tuple(codes[gene] for gene in self._frame)
        if key not in self._known_options:
            options: dict[int, dict[int, Work]] = {}
            sizes = {gene: len(self._values[gene]) for gene in self.action_at.values()}
            for turn in range(max(sizes.values(), default=1)):
                tried = [turn % sizes[n] if n in sizes else code for n, code in enumerate(codes)]
                for ci, work in self._space.work(self._policy(tried)).items():
                    code = tried[self.action_at[ci]] if ci in self.action_at else 0
                    options.setdefault(ci, {})[code] = work
            self._known_options[key] = [(self.action_at.get(ci), it) for ci, it in options.items()]
        return self._known_options[key]

    def _chosen(
        self, options: Sequence[_Options], codes: list[int], insist: bool = True
    ) -> dict[int, int] | None:
        """Each CI keeps its action if it can, or else takes the nearest that is in order. None if
        there is no way, unless a CI that has no such action may keep its own."""
        is_lighter, dead_ends = self._space.is_lighter, set()

        def onwards(step: int, done: frozenset[Work]) -> dict[int, int] | None:
            if step == len(options):
                return {}
            if (step, done) in dead_ends:
                return None
            gene, works = options[step]
            own = 0 if gene is None else codes[gene]
            fitting = [
                code
                for code, work in works.items()
                if not (work.leaves_failure or any(is_lighter(work, other) for other in done))
            ]
            # Where its own is too heavy for what follows, the heaviest of the lighter ones is next.
            lighter = [code for code in fitting if is_lighter(works[code], works[own])]
            lighter.sort(key=works.__getitem__, reverse=True)
            others = sorted(set(fitting).difference(lighter), key=lambda n: (n != own, works[n], n))
            ranked = [*others[:1], *lighter, *others[1:]]
            for code in ranked or ([] if insist else [own]):
                if (rest := onwards(step + 1, done | {works[code]})) is not None:
                    return rest if gene is None else rest | {gene: code}
            dead_ends.add((step, done))
            return None

        return onwards(0, frozenset())
