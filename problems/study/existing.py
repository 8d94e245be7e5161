"""A study that starts from today's finding."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from durafront.simulator.contract.model import AnyModel
from durafront.simulator.errors import InputError, suggestion
from durafront.simulator.keys.record import (
    OLDEST,
    Reading,
    ever_improves,
    number_of_work,
    one_finding_at_a_time,
)
from durafront.simulator.policies.phrases import years

from .history import Entry, History, action_named, calendar_today, in_order
from .study import Study, study_from
from .toml_file import KeyPath

# A finding this many years old no longer counts as the inspection just made.
_FRESH = 1.0


@dataclass(frozen=True)
class Start:
    """The keys that make a study start from today, and what deserves a second look. `places`
    says where each reading was given."""

    keys: dict[str, Any]
    warnings: list[str]
    places: dict[KeyPath, str] = field(default_factory=dict)

    def applied_to(self, study: Study) -> Study:
        """It stops to ask about an improvement without work, unless the study itself holds that."""
        document = replace(study.document.with_overrides(self.keys), places=self.places)
        today = study_from(document, study.name)
        model, own = today.model, [*study.model.record, study.model.reading_today()]
        readings = [*model.record, model.reading_today()]
        # Following the record takes time, and most records leave nothing to ask.
        belief = model.belief if ever_improves(readings, model.falling_measures()) else None
        for oddity in belief.oddities if belief else ():
            if oddity.kind == "improved" and readings[oddity.number] not in own:
                raise InputError(
                    f"{today.with_place(oddity)} --done WORK=AGE records one of: "
                    f"{', '.join(model.action_names())}."
                )
        return today


def start_from(
    study: Study,
    ci: int | None,
    age: float | None,
    measured: Mapping[str, float],
    history: History | None,
    done: str | Sequence[str] = (),
) -> Start:
    """A history replaces the study's own record, and a later age adds to it. Without a new
    finding, the last one is the inspection just made. `done` has work as NAME or NAME=AGE."""
    model, measured = study.model, _as_the_model_spells(study.model, measured)
    found, own = ci is not None or bool(measured), _own_entries(study)
    if (own or history or done) and (found or age is not None):
        # The study checks what is given, before that is compared with anything.
        keys = _keys_of_today(ci, age, measured, True)
        given = study.with_overrides({"record": [], **keys}).model
        ci, age, measured = given.initial_ci, given.initial_age, given.initial_measured
    if history is None and not done:
        is_later = age is not None and age > (model.initial_age or 0)
        if not (own and is_later):
            return _in_place_of_today(study, ci, age, measured)
    if history is None and not found and model.initial_age is None:
        # The study's finding has no age, and so stays today's.
        ci, measured = model.initial_ci, model.initial_measured
        found = ci is not None or bool(measured)
    past = own if history is None else history.entries
    warnings = [] if history is None else _left_out(own, past)
    if not isinstance(done, Sequence):
        raise InputError('Give done as text, or a list of it, as in ["CR3", "HI=36"].')
    texts = [done] if done and isinstance(done, str) else done
    work = [_work_entry(model, str(text), past) for text in texts]
    entries = in_order([*past, *work])
    age = _age_today(model, entries[-1], age, found, history, warnings)
    if found:
        entries = in_order([*entries, _new_finding(age, ci, measured)])
    return _after(model, entries, age, warnings)


def _new_finding(age: float, ci: int | None, measured: Mapping[str, float]) -> Entry:
    flags = ["--ci"] * (ci is not None) + ["--measured"] * bool(measured)
    return Entry(Reading(age=age, ci=ci, measured=dict(measured)), " and ".join(flags))


def _as_the_model_spells(model: AnyModel, measured: Mapping[str, float]) -> dict[str, float]:
    names = [measure.name for measure in model.measures()]
    spelling = {name.casefold(): name for name in names}
    found: dict[str, float] = {}
    for given, value in measured.items():
        name = given if given in names else spelling.get(str(given).casefold(), given)
        if name in found:
            raise InputError(f"--measured gives {name} twice. Give the worse value alone.")
        found[name] = value
    return found


def _own_entries(study: Study) -> list[Entry]:
    """The study's record, and its finding if that has an age."""
    model, place = study.model, study.document.place
    *past, today = (
        Entry(reading, place(model.key_of_reading(number)))
        for number, reading in enumerate([*model.record, model.reading_today()])
    )
    past.sort(key=lambda entry: entry.reading.age)
    return past + [today] * (model.initial_age is not None and today.is_finding)


def _in_place_of_today(
    study: Study, ci: int | None, age: float | None, measured: Mapping[str, float]
) -> Start:
    """What is given corrects the study's own finding, and its record stays."""
    model = study.model
    if ci is None and not measured:
        if age is None and not model.record:
            is_known = model.initial_ci is not None or model.initial_measured or model.starts_new
            return Start({"just_inspected": bool(is_known), "first_inspection": 0}, [])
        if not model.starts_new and (age is None or model.initial_age in (None, age)):
            # At most the age is new: it goes with the finding that the study has.
            ci, measured = model.initial_ci, model.initial_measured
    age = model.initial_age if age is None else age
    found = ci is not None or bool(measured)
    if found and age is not None and model.record:
        entries = _own_entries(study)
        if (today := _new_finding(age, ci, measured)).reading != model.reading_today():
            entries = [*entries[: len(model.record)], today]
        _check_is_past(entries[-2], age)
        return _after(model, entries, age, [])
    has_just_worked = model.just_inspected and bool(model.record) and age == model.initial_age
    return Start(_keys_of_today(ci, age, measured, found or has_just_worked), [])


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


def _left_out(own: Sequence[Entry], history: Sequence[Entry]) -> list[str]:
    """A warning for what the study knows, and the history that replaces it does not."""
    rows = [entry.reading for entry in history]

    def is_held(reading: Reading) -> bool:
        near = [row for row in rows if abs(row.age - reading.age) < _FRESH]
        return (
            reading.ci in (None, *(row.ci for row in near))
            and reading.action in (None, *(row.action for row in near))
            and all(any(name in row.measured for row in near) for name in reading.measured)
        )

    lost = [entry for entry in own if not is_held(entry.reading)]
    if not lost:
        return []
    ages = ", ".join(dict.fromkeys(f"{entry.reading.age:g}" for entry in lost))
    return [
        f"{lost[0].place}: the history takes the place of the study's own findings and work, and "
        f"lacks what the study has at age {ages}. If that is of this structure, add it as a row."
    ]


def _work_entry(model: AnyModel, text: str, past: Sequence[Entry]) -> Entry:
    place = f"--done {text}"
    name, _, when = (text, "", "") if action_named(model, text) else text.partition("=")
    if (action := action_named(model, name)) is None:
        mend = suggestion(name, model.action_names())
        raise InputError(f"{place}: the study has no action '{name}'. {mend}")
    try:
        age = float(when) if when or not past else past[-1].reading.age
    except ValueError:
        age = math.nan
    if not 0 <= age <= OLDEST:
        raise InputError(
            f"{place}: give the structure's age at that work, in years, as in --done {action}=35."
        )
    return Entry(Reading(age=age, action=action), place)


def _age_today(
    model: AnyModel,
    last: Entry,
    age: float | None,
    has_finding: bool,
    history: History | None,
    warnings: list[str],
) -> float:
    """It adds to `warnings`."""
    built, reached = history.built if history else None, last.reading.age
    dated = None if built is None else round(calendar_today() - built, 1)
    if dated is not None and reached > dated + 0.1:
        _check_is_past(last, dated)
    if age is None and has_finding:
        # The study's own age is that of its own finding, unless a history has replaced that.
        age = max(dated, reached) if dated is not None else model.initial_age if history else None
        if age is None:
            raise InputError("Today's finding has no age. Add --age YEARS.")
    if age is None:
        age = reached if history else max(reached, model.initial_age or 0)
        if dated is not None and dated - reached > _FRESH:
            warnings.append(
                f"Year 0 is the history's last row, {years(round(dated - reached))} ago. To plan "
                f"from today, add --age {dated:g}, and today's finding if there is one."
            )
        elif history and dated is None and _follows(history, last):
            warnings.append(
                f"{last.place}: this work is taken as done, and its age of {age:g} as today's. "
                "If it is only planned, remove it. Otherwise give today's age with --age."
            )
    elif dated is not None and age > dated + _FRESH:
        warnings.append(
            f"--age {age:g} lies in the future: a structure built in {built:.0f} is {dated:.0f} "
            "today. Check --age and the year built."
        )
    _check_is_past(last, age)
    return age


def _follows(history: History, work: Entry) -> bool:
    """Whether a row of the history is later than all of its findings."""
    findings = (entry.reading.age for entry in history.entries if entry.is_finding)
    return work in history.entries and work.reading.age > max(findings, default=-1)


def _check_is_past(last: Entry, age: float) -> None:
    if age < last.reading.age:
        raise InputError(
            f"{last.place}: The history runs to age {last.reading.age:g}, and the structure is "
            f"{age:g} today. Leave out what is only planned, or give today's age with --age."
        )


def _after(model: AnyModel, entries: Sequence[Entry], age: float, warnings: list[str]) -> Start:
    readings = [entry.reading for entry in entries]
    joined, repeated = one_finding_at_a_time(readings, model.falling_measures())
    warnings = warnings + [f"{entries[item.number].place}: {item.text}" for item in repeated]
    number, last = list(joined.items())[-1]
    is_fresh = age - last.age < _FRESH
    places: dict[KeyPath, str] = {}
    keys = _keys_of_today(None, age, {}, is_fresh)
    if is_fresh and last.action is None:
        # The last reading leaves the record, and becomes today's finding.
        del joined[number]
        keys = _keys_of_today(last.ci, last.age, last.measured, True)
        places = dict.fromkeys([("initial_ci",), ("initial_measured",)], entries[number].place)
    record = [reading.model_dump(exclude_none=True) for reading in joined.values()]
    for at, (number, reading) in enumerate(joined.items()):
        given = [number, number_of_work(readings, reading)] if reading.action else [number]
        places["record", str(at)] = " and ".join(dict.fromkeys(entries[n].place for n in given))
    return Start({"record": record, **keys}, warnings, places)
