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
    model = study.model
    if history is not None:
        return _after_history(history, ci, age, measured, model.initial_age)
    if not _is_finding(ci, measured):
        if age is None:
            is_known = _is_finding(model.initial_ci, model.initial_measured) or model.starts_new
            return Start({"just_inspected": is_known, "first_inspection": 0}, [])
        if not model.starts_new and model.initial_age in (None, age):
            # Only the age is new: it goes with the finding that the study has.
            ci, measured = model.initial_ci, model.initial_measured
    age = model.initial_age if age is None else age
    return Start(_keys_of_today(ci, age, measured, _is_finding(ci, measured)), [])


def _is_finding(ci: int | None, measured: Mapping[str, float]) -> bool:
    return ci is not None or bool(measured)


def _keys_of_today(
    ci: int | None, age: float | None, measured: Mapping[str, float], just_inspected: bool
) -> dict[str, Any]:
    return {
        "initial_ci": ci,
        "initial_measured": dict(measured),
        "initial_age": age,
        "just_inspected": just_inspected,
        "first_inspection": 0,
    }


def _after_history(
    history: History,
    ci: int | None,
    age: float | None,
    measured: Mapping[str, float],
    study_age: float | None,
) -> Start:
    readings, last = history.readings, history.readings[-1]["age"]
    has_finding, dated_age, warnings = _is_finding(ci, measured), _age_by_calendar(history), []
    if age is None and has_finding:
        age = study_age if dated_age is None else max(dated_age, last)
        if age is None:
            raise InputError("The history lacks today's age. Add --age YEARS.")
    if age is None:
        age = last
        if dated_age is not None and dated_age - last > _FRESH:
            warnings.append(
                f"Year 0 is the history's last row, {dated_age - last:.0f} years ago. To plan "
                f"from today, add --age {dated_age:g}, and today's finding if there is one."
            )
    if age < last:
        raise InputError(
            f"The history runs to age {last:g}, and the structure is {age:g} today. "
            "Correct the history, or give today's age with --age."
        )
    is_fresh = age - last < _FRESH
    if not has_finding and is_fresh and "action" not in readings[-1]:
        # The last rows leave the record, and become today's finding.
        age, measured = last, {}
        while readings and readings[-1]["age"] == last and "action" not in readings[-1]:
            *readings, today = readings
            ci, measured = today.get("ci", ci), {**today["measured"], **measured}
    keys = _keys_of_today(ci, age, measured, has_finding or is_fresh)
    return Start({"record": readings, **keys}, warnings)


def _age_by_calendar(history: History) -> float | None:
    if history.built is None:
        return None
    now = datetime.date.today()
    return round(calendar_year(now.year, now.month, now.day) - history.built, 1)
