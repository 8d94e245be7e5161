"""From readings to losses: which way they run, what new reads, and where repairs were made."""

import math
from dataclasses import dataclass

import numpy as np

from durafront.problems.fits.parts import unclear
from durafront.problems.tables.layouts.records import Records
from durafront.problems.tables.ledger import Ledger
from durafront.problems.tables.questions import Answer

DIRECTIONS = ("rising", "falling")


@dataclass(frozen=True)
class Course:
    """`sign` is 1 where wear raises the reading. `start` is the reading when new, if known."""

    sign: int
    start: float | None


def _round_start(records: Records, sign: int) -> float:
    """The round number just beyond the best reading, as a suggestion."""
    best = float((sign * records["value"]).min())
    step = 10.0 ** math.floor(math.log10(max(abs(best), float(np.ptp(records["value"])), 1e-9)))
    return float(f"{sign * math.floor(best / step + 1e-9) * step:.6g}") + 0.0


def _start_answer(records: Records, sign: int) -> Answer:
    start = _round_start(records, sign) or float(sign * (sign * records["value"]).min())
    return f"a new one reads {start:g} (or put in your own)", {"start": start}


def _sign_of_histories(records: Records) -> int:
    """Wear comes in many small steps, and repairs in a few large ones."""
    changes = (records["value"] - records.previous("value"))[records.follows("unit")]
    up, down = changes[changes > 0], -changes[changes < 0]
    sign = -1 if len(down) > len(up) or (len(down) == len(up) and changes.sum() < 0) else 1
    usual, other = (up, down) if sign > 0 else (down, up)
    if len(usual) >= 2 * len(other):
        return sign
    if sign * changes.sum() > 0 and np.median(usual) < 4 * np.median(other):
        return sign
    raise unclear(
        records.ledger,
        f"{len(up):,} readings rise and {len(down):,} fall, so the way of the wear is not clear.",
        ("wear raises the reading", {"direction": "rising"}),
        ("wear lowers it", {"direction": "falling"}),
    )


def _course_of_one_survey(records: Records, sign: int, start: float | None, curved: bool) -> Course:
    """With one reading to a unit, the whole loss counts from the reading when new."""
    ages, values = records["time"], records["value"]
    if start is not None:
        return Course(sign or (1 if values.mean() >= start else -1), start)
    if len(records) > 3 and np.ptp(ages) and np.ptp(values):
        from scipy.stats import linregress  # it takes longer to import than most fits take

        line = linregress(ages, values)
        sign = sign or (-1 if line.slope < -2 * line.stderr else 1)
        is_offset = line.intercept > max(3 * line.intercept_stderr, 0.25 * values.mean())
        if sign > 0 and is_offset and values.min() > 0.15 * values.max():
            problem = f"the readings point back to {line.intercept:.2g} at age 0, and not to 0."
            if not curved:
                answers = _start_answer(records, 1), ("a new one reads 0", {"start": 0.0})
                raise unclear(records.ledger, problem, *answers)
            records.ledger.caution(f"A straight line through {problem} If so, give --start.")
    if sign < 0:
        problem = "the readings fall with age, so the loss counts from the reading when new."
        raise unclear(records.ledger, problem, _start_answer(records, -1))
    return Course(1, 0.0)


def course_of(
    records: Records, has_ages: bool, direction: str | None, start: float | None, curved: bool
) -> Course:
    sign = {None: 0, "rising": 1, "falling": -1}[direction]
    if not records.follows("unit").any():
        course = _course_of_one_survey(records, sign, start, curved)
    else:
        new = records["value"][records["time"] == 0]
        if start is None and has_ages and len(new):
            start = float(np.median(new))
        course = Course(sign or _sign_of_histories(records), start)
    records.ledger.take(
        "direction", f"the reading {'rises' if course.sign > 0 else 'falls'} with wear"
    )
    if course.start is not None:
        records.ledger.take("start", f"a new one reads {course.start:g}")
    return course


def as_losses(records: Records, course: Course) -> Records:
    """With a `value` that grows. Only its changes count, except in a single survey."""
    ledger, values, follows = records.ledger, records["value"], records.follows("unit")
    if not follows.any():
        start = course.start or 0.0
        ledger.notes.append("Each unit has one reading, so its loss is counted from new at age 0.")
        records = records.with_columns(value=course.sign * (values - start))
        records = records.without(records["time"] == 0, "the unit's only reading, at age 0")
        zeros = np.zeros(len(records))
        records = Records.joined([records.with_columns(time=zeros, value=zeros), records])
        return records.sorted_by("unit", "time")
    if course.sign > 0:
        return records
    first = np.maximum.accumulate(np.where(follows, 0, np.arange(len(records))))
    return records.with_columns(value=values[first] - values)


def _least_repair(records: Records, step: float) -> float:
    """The smallest fall that errors of measurement do not explain."""
    changes = np.diff(records["value"])[records.follows("unit")[1:]]
    up, down = changes[changes > 0], -changes[changes < 0]
    if not (len(up) and len(down)):
        return math.inf
    # Errors give falls that are smaller than the rises.
    return max(2 * step, float(up.mean()) * (1.5 if np.median(down) > 1.5 * up.mean() else 5))


def rises_of(records: Records, step: float, course: Course) -> Records:
    """Each rise is counted from the highest reading so far, so that a dip is not climbed twice."""
    follows, values = records.follows("unit"), records["value"]
    rise, fall, repair = np.zeros((3, len(values)))
    typical = float(np.median(np.abs(np.diff(values))[follows[1:]]))
    following = np.append(np.where(follows[1:], values[1:], -np.inf), -np.inf)
    least, highest = _least_repair(records, step), 0.0
    for at, value in enumerate(values):
        if not follows[at]:
            highest = value
        elif highest - value > max(abs(highest) / 2, 2 * step, typical):
            repair[at], highest = 1 if course.sign > 0 else 2, value
        elif highest - value > least and following[at] < highest:
            repair[at], highest = 2, value
        else:
            rise[at], fall[at] = max(value - highest, 0), max(highest - value, 0)
            highest = max(highest, value)
    repairs = np.cumsum(repair > 0)
    rises = records.with_columns(
        start=records.previous("time"),
        rise=np.where(rise < step / 1000, 0, rise),
        fall=fall,
        first=~follows,
        repaired=repairs - np.maximum.accumulate(np.where(follows, 0, repairs)),
        repair=repair,
        is_last=~np.append(follows[1:], False),
    )
    rises = rises.without(~follows & ~np.append(follows[1:], False), "the unit's only reading")
    rises = rises.without(rises["repair"] == 1, "a repair: the reading fell by more than half")
    rises = rises.without(rises["repair"] == 2, "a repair: the reading went back towards new")
    if len(dips := np.flatnonzero(rises["fall"] > step / 1000)):
        records.ledger.warnings.append(
            f"{len(dips):,} reading(s) lie {'below' if course.sign > 0 else 'above'} an earlier "
            f"one (first: {rises.place(dips[0])}). They were taken as no loss. Errors of "
            "measurement make the scatter look larger."
        )
    return rises.take(rises["first"] == 0)


def loss_at_failure(
    readings: Records, course: Course, limit: float | None, fails_at: float | None
) -> float | None:
    """From `--limit`, which is a loss, or from `--fails-at`, which is a reading."""
    ledger, start = readings.ledger, course.start
    if fails_at is not None:
        if start is None:
            problem = "--fails-at needs the reading when new, and no reading is of age 0."
            zero: list[Answer] = [("a new one reads 0", {"start": 0.0})] * (course.sign > 0)
            raise unclear(ledger, problem, *zero, _start_answer(readings, course.sign))
        limit = course.sign * (fails_at - start)
        if limit <= 0:
            raise unclear(
                ledger, f"--fails-at {fails_at:g} is no worse than new, which reads {start:g}."
            )
    if limit is not None:
        _say_what_limit_means(ledger, readings, course, limit, is_loss=fails_at is None)
    return limit


def _say_what_limit_means(
    ledger: Ledger, readings: Records, course: Course, limit: float, is_loss: bool
) -> None:
    meaning = f"a loss of {limit:g} from new"
    if course.start is not None:
        meaning += f", which is a reading of {course.start + course.sign * limit:g}"
    ledger.take("failure", meaning)
    values = readings["value"]
    start = values.min() if course.start is None else course.start
    if is_loss and (course.sign < 0 or abs(start) > 0.1 * limit):
        ledger.warnings.append(
            f"The readings do not start at 0, and --limit was taken as {meaning}. If failure is a "
            f"reading of {limit:g}, give --fails-at {limit:g} in its place."
        )
