"""Signs that ratings were read on the wrong scale."""

import numpy as np

from durafront.problems.fits.result import unclear
from durafront.problems.tables.layouts.records import Records
from durafront.problems.tables.questions import Answer

from .scales import NINE_TO_ZERO, Scale, scale_answer


def _improve_with_age(singles: Records) -> bool:
    if not len(singles):
        return False
    spread = np.cov(singles["years"], singles["after"], aweights=singles["count"], bias=True)
    limit = min(0.9, max(0.3, 4 / np.sqrt(singles["count"].sum())))
    return bool(spread[0, 1] < -limit * np.sqrt(spread[0, 0] * spread[1, 1]) - 1e-9)


def _own_scales(scale: Scale, best: int, worst: int) -> list[Answer]:
    """The shorter scale that holds the states seen, as it is read now and the other way round."""
    if scale.labels == NINE_TO_ZERO.labels:
        worst = max(worst, 8)
    worst = max(worst, 1)
    labels = scale.labels[min(best, worst - 1) : worst + 1]
    return [scale_answer(labels), scale_answer(labels[::-1])]


def _lacks_its_top(scale: Scale, best: int, worst: int, singles: Records) -> bool:
    if scale.labels != NINE_TO_ZERO.labels:
        return best > 0
    top, lowest = 9 - best, 9 - worst
    if len(singles) and (top <= 5 or (top == 6 and (singles["years"] < 10).any())):
        return True
    # Few structures are left to sink far on the scale of 9 to 0. Shorter ones are used in full.
    return top > 1 and lowest <= min(8 - top, 3) and top <= 7


def check_scale(scale: Scale, pairs: Records, singles: Records) -> None:
    """`pairs` include those that improved. `singles` are those that count from new."""
    ledger, singles = pairs.ledger, singles.take(singles["count"] > 0)
    counted = pairs.take(pairs["count"] > 0)
    states = np.concatenate([counted["before"], counted["after"], singles["after"]])
    if not len(states):
        return
    best, worst = int(states.min()), int(states.max())
    change = pairs["after"] - pairs["before"]
    rises, drops = pairs["count"] @ (change < 0), pairs["count"] @ (change > 0)
    as_read, turned = _own_scales(scale, best, worst)
    read = f"on the scale of {scale.labels[0]} (new) to {scale.labels[-1]} (failed)"
    sign = f"{rises:,.0f} ratings improve and {drops:,.0f} get worse" * bool(rises > 2 * drops + 2)
    sign = sign or "ratings improve with age" * _improve_with_age(singles)
    if sign and scale.is_given:
        ledger.caution(f"Read {read}, {sign}. Check that the scale does not run the other way.")
    elif sign:
        problem = f"{read}, {sign}, so yours seems to run the other way."
        raise unclear(ledger, problem, turned, scale_answer(scale.labels))
    elif not scale.is_given and _lacks_its_top(scale, best, worst, singles):
        problem = f"{read}, no rating is better than {scale.labels[best]}. Yours may be shorter."
        raise unclear(ledger, problem, as_read, scale_answer(scale.labels))
    elif not scale.is_given and best > 1:
        ledger.warnings.append(
            f"No rating is above {scale.labels[best]}. If that is the best on your scale, give "
            f"--scale {as_read[1]['scale']}."
        )
    if rises > drops / 4:
        ledger.warnings.append(
            f"{rises:,.0f} ratings improved, against {drops:,.0f} that got worse. Where inspectors "
            "disagree, some of the drops are no more real than the rises, and the rates are too "
            "high. Where repairs hid drops, they are too low."
        )
