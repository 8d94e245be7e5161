"""A study that starts from today's finding."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from durafront.problems.tables.values.dates import calendar_year
from durafront.simulator.errors import InputError

from .history import History
from .study import Study

# A finding this many years old no longer counts as the inspection just made.
_FRESH = 1.0


@dataclass(frozen=True)
class Start:
    """The keys that make a study start from today, and what deserves a second look."""

    keys: dict[str, Any]
    warnings: list[str]


def start_from(
    study: Study,
    ci: int | None,
    age: float | None,
    measured: Mapping[str, float],
    history: History | None,
) -> Start:
    """What is given replaces the study's own start. Without a new finding, a history's last one
    is the inspection just made."""
    model, warnings = study.model, []
    keys: dict[str, Any] = {}
    has_finding = ci is not None or bool(measured)
    if history is not None:
        readings, last = history.readings, history.readings[-1]["age"]
        now = datetime.date.today()
        dated_age = None
        if history.built is not None:
            dated_age = round(calendar_year(now.year, now.month, now.day) - history.built, 1)
        if age is None and has_finding:
            age = dated_age if dated_age is not None else model.initial_age
            if age is None:
                raise InputError("The history lacks today's age. Add --age YEARS.")
            age = max(age, last) if dated_age is not None else age
        if age is not None and age < last:
            raise InputError(
                f"The history runs to age {last:g}, and the structure is {age:g} today. "
                "Correct the history, or give today's age with --age."
            )
        if age is None:
            age = last
            if dated_age is not None and dated_age - last > _FRESH:
                warnings.append(
                    f"Year 0 is the history's last row, {dated_age - last:.0f} years ago. To plan "
                    f"from today, add --age {dated_age:g}, and today's finding if there is one."
                )
        if not has_finding and age - last < _FRESH and "action" not in readings[-1]:
            age, measured = last, {}
            while readings and readings[-1]["age"] == last and "action" not in readings[-1]:
                *readings, today = readings
                ci, measured = today.get("ci", ci), {**today["measured"], **measured}
        has_finding = ci is not None or bool(measured) or age - last < _FRESH
        keys["record"] = readings
    elif not has_finding and age is None:
        has_finding = (
            model.initial_ci is not None or bool(model.initial_measured) or model.starts_new
        )
        return Start({"just_inspected": has_finding, "first_inspection": 0}, [])
    elif not has_finding and not model.starts_new and model.initial_age in (None, age):
        # Only the age is new: it goes with the finding that the study has.
        ci, measured = model.initial_ci, model.initial_measured
        has_finding = ci is not None or bool(measured)
    keys |= {"initial_ci": ci, "initial_measured": dict(measured)}
    keys |= {"initial_age": model.initial_age if age is None else age}
    return Start(keys | {"just_inspected": has_finding, "first_inspection": 0}, warnings)
