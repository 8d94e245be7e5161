"""The phrases from which policies are put into words, so that every model speaks alike."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby
from typing import TypeVar

from .by_condition import OTHER, AnyWaits

Item = TypeVar("Item")


def counted(count: int, noun: str) -> str:
    """Such as "1 job" or "1,200 jobs"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Sequence[str]) -> str:
    """Such as "cost, condition and risk"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves names such as "CI" as they are."""
    return text[:1].upper() + text[1:]


def years(count: float, digits: int = 6) -> str:
    """Such as "1 year" or "2.5 years", to so many significant digits."""
    return f"{count:.{digits}g} year{'s' * (count != 1)}"


def every(wait: float) -> str:
    return "every year" if wait == 1 else f"every {years(wait)}"


def calendar(work: str, wait: float) -> str:
    """The whole description of a policy that repairs by the calendar."""
    return f"No inspections; {work} {every(wait)}"


def runs(
    conditions: Iterable[int], value_at: Callable[[int], Item | None]
) -> list[tuple[list[int], Item]]:
    """Each stretch of `conditions` that shares a value other than None, with that value."""
    return [(list(run), value) for value, run in groupby(conditions, value_at) if value is not None]


def ci_range(conditions: Sequence[int], ratings: Mapping[int, str] | None = None) -> str:
    """Such as "CI 6 to 4", for conditions from the best. The user's own ratings come first."""
    ends = dict.fromkeys((conditions[0], conditions[-1]))
    if ratings and all(ci in ratings for ci in ends):
        return "rating " + " to ".join(ratings[ci] for ci in ends)
    return "CI " + " to ".join(map(str, ends))


def waits(interval: AnyWaits, ratings: Mapping[int, str] | None = None) -> str:
    """Follows "Inspect": "every 5 years", or "after 10 years at CI 9 to 8, 2 at CI 7"."""
    if not isinstance(interval, Mapping):
        return "never" if interval is None else every(interval)
    table = {int(key): wait for key, wait in interval.items() if key != OTHER}
    stretches = runs(range(9, -1, -1) if OTHER in interval else sorted(table)[::-1], table.get)
    places = [(f"at {ci_range(run, ratings)}", wait) for run, wait in stretches]
    if OTHER in interval:
        places.append(("otherwise", interval[OTHER]))
    parts, unit_given = [], False
    for place, wait in places:
        if isinstance(wait, str):
            parts.append(f"never {place}")
        else:
            parts.append(f"{wait:g} {place}" if unit_given else f"after {years(wait)} {place}")
            unit_given = True
    return ", ".join(parts)
