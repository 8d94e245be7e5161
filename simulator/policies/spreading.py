"""The ways in which a CI of an orderly policy can take its neighbour's rule.

Each gives changes of codes, by the place of their variable, that reach one CI further each time.
"""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

from .order import Codes, Order

Changes = Iterator[dict[int, int]]
# A repair spreads to no better CI than this, however seldom that is found.
_POOR_CI = 4


def repair_sooner(order: Order, codes: Codes, policy: Any) -> Changes:
    """A poor CI that is left alone takes the repair of the next worse one."""
    options = order.options(codes)
    work = {ci: works[order.code_at(ci, codes)] for ci, works in options.items()}
    first = max((ci for ci in work if any(work[ci].size)), default=_POOR_CI)
    for ci in range(first + 1, _POOR_CI + 1):
        works = options.get(ci, {})
        fitting = [
            code
            for code, other in works.items()
            if any(other.size) and not order.space.is_lighter(work[first], other)
        ]
        if fitting:
            yield {order.action_at[ci]: max(fitting, key=works.__getitem__)}
        elif (gene := order.place.get("trigger")) is not None and ci in order.values[gene]:
            yield {gene: order.values[gene].index(ci)}


def repair_alike(order: Order, codes: Codes, policy: Any) -> Changes:
    """The worst CIs ask for the least work, which order raises to that of the CI before them."""
    options, changes = order.options(codes), {}
    for ci, better in itertools.pairwise(reversed(options)):
        if not any(options[better][order.code_at(better, codes)].size):
            return
        if ci in order.action_at:
            changes[order.action_at[ci]] = min(options[ci], key=options[ci].__getitem__)
            yield changes.copy()


def _waits_alike(order: Order, codes: Codes, policy: Any, sign: int) -> Changes:
    genes = order.wait_genes(policy)[::-sign]
    for count, source in enumerate(genes[1:], start=1):
        wait = order.years[source][codes[source]]
        yield {gene: order.wait_code(gene, wait, sign) for gene in genes[:count]}


SPREADS = (
    repair_sooner,
    repair_alike,
    partial(_waits_alike, sign=1),
    partial(_waits_alike, sign=-1),
)
