"""Waits and actions that depend on the condition found, as a policy gives them."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from durafront.simulator.errors import KeyMistakeError

NOTHING = "none"
# In a table of waits, the wait at every CI that is not listed.
OTHER = "other"


def keyed_by_ci(*others: str) -> BeforeValidator:
    """For a value that may be a table whose keys are condition indices."""
    allowed = {*map(str, range(10)), *others}

    def check(value: Any) -> Any:
        if isinstance(value, dict) and not allowed.issuperset(value):
            unknown = next(key for key in value if key not in allowed)
            keys = " or ".join(("a CI from 0 to 9", *others))
            raise ValueError(f"has the key {unknown!r}. Each key is {keys}.")
        return value

    return BeforeValidator(check)


SHORTEST_WAIT, LONGEST_WAIT = 0.05, 10_000
Wait = Annotated[float, Field(ge=SHORTEST_WAIT, le=LONGEST_WAIT)]
# One wait, or a wait for each CI at which the structure is left. "none" is never to look again.
Waits = Annotated[Wait | dict[str, Wait | Literal["none"]], keyed_by_ci(OTHER)]
Actions = Annotated[dict[str, str], keyed_by_ci()]
AnyWaits = float | Mapping[str, float | str] | None


def wait_at(interval: AnyWaits, ci: int) -> float | None:
    """Years to the next inspection of a structure left at this CI: infinity for never, and None
    where a table leaves the CI out."""
    # Asking for a dict first is several times quicker, and a search asks a million times.
    wait: Any = interval
    if isinstance(interval, (dict, Mapping)):
        wait = interval.get(str(ci), interval.get(OTHER))
    return math.inf if interval is None or wait == NOTHING else wait


def check_waits(interval: AnyWaits, left_at: Iterable[int]) -> None:
    if not isinstance(interval, Mapping) or OTHER in interval:
        return
    if missing := [ci for ci in map(str, left_at) if ci not in interval]:
        raise KeyMistakeError(
            "interval",
            f"has no wait for CI {', '.join(missing)}, where this policy can leave the structure. "
            "Add it, or add other = YEARS.",
        )


def waits_used(interval: AnyWaits, left_at: Iterable[int]) -> Any:
    """The canonical form: only the waits that can be used, and one number if they are all equal."""
    if not isinstance(interval, Mapping):
        return interval
    waits = {str(ci): interval.get(str(ci), interval.get(OTHER)) for ci in left_at}
    distinct = set(waits.values())
    return distinct.pop() if len(distinct) == 1 and NOTHING not in distinct else waits
