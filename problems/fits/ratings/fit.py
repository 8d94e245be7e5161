"""`fit ratings`: the rates of a Markov chain, from condition ratings."""

from dataclasses import dataclass

import numpy as np

from durafront.problems.fits.checking import Check
from durafront.problems.fits.panels import Panel
from durafront.problems.fits.result import Findings, too_little
from durafront.problems.fits.uncertain import FittedUncertainty, caution_if_unknown
from durafront.problems.tables.layouts.identity import Names
from durafront.problems.tables.layouts.records import Records
from durafront.problems.tables.ledger import Ledger
from durafront.problems.tables.options import TableOptions
from durafront.problems.tables.reader import read_tables
from durafront.simulator.errors import InputError
from durafront.simulator.models.chain.calibration.ratings import ChainFit, fit_chain, misfit
from durafront.simulator.models.chain.calibration.shares import fit_shares
from durafront.simulator.models.chain.calibration.speeds import SpeedsFit

from . import panels as ratings_panels
from . import quantities
from . import speeds as ratings_speeds
from . import stock as stocks
from . import study as ratings_study
from .checks import check_scale
from .scales import NINE_TO_ZERO, Listed, Scale
from .tables import SHAPE, read_ratings, scale_of

LONGEST_SPAN = 500
# Two ratings closer than this, which is a day and a half, come from one inspection.
SHORTEST_SPAN = 0.004

_SURVEY_WARNING = (
    "A single survey cannot see past repairs, or the structures that were replaced. It makes "
    "deterioration look slower than it is, most of all in the low ratings. Add a survey of the "
    "same structures from another year if you can."
)


@dataclass(frozen=True)
class _Fitted:
    """`chain` takes all structures as alike, and `speeds` lets them differ."""

    chain: ChainFit
    speeds: SpeedsFit
    check: Check | None
    total: int
    panels: list[Panel]


def _split_histories(ratings: Records) -> tuple[Records, Records]:
    """The pairs of successive ratings of each unit, and the units that were rated once."""
    ratings = ratings.complete("rating", "time", "count")
    # The worse of two ratings of one day comes first, and is the one that is kept.
    ratings = ratings.with_columns(better=-ratings["rating"]).sorted_by("unit", "time", "better")
    repeated = ratings.follows("unit") & (
        ratings["time"] - ratings.previous("time") < SHORTEST_SPAN
    )
    differs = repeated & ~ratings.follows("rating")
    repeated = repeated[~differs]
    if differs.mean() > 0.1 if len(ratings) else False:
        ratings.ledger.caution(
            f"{differs.sum():,} of {len(ratings):,} ratings conflict with another of the same unit "
            "and day, and only the worse was kept. If they are of different parts, add a column "
            "'element'."
        )
    ratings = ratings.without(
        differs, "an inspection repeated with another rating; the worse is kept"
    )
    ratings = ratings.without(repeated, "a repeated inspection")
    follows = ratings.follows("unit")
    shares = [name for name in ratings.columns if name.startswith("share")]
    pairs = ratings.with_columns(
        **{name.replace("share", "earlier"): ratings.previous(name) for name in shares},
        before=ratings.previous("rating"),
        after=ratings["rating"],
        age=np.fmax(ratings["age"], ratings.previous("time") - ratings.previous("built")),
        is_last=~np.append(follows[1:], False)[: len(ratings)],
        years=ratings["time"] - ratings.previous("time"),
        # Years of building are known to within a year, which must not pass for a renewal.
        renewed=(
            ratings["built"]
            > np.fmax(ratings.previous("time"), ratings.previous("built") + 1) - 0.5
        ),
    )
    return pairs.take(follows), ratings.take(~follows & ~np.append(follows[1:], False))


def _pairs_and_singles(parts: list[Records]) -> tuple[Records, Records]:
    """The complete pairs, repairs included, and the single ratings that count from new."""
    nothing = parts[0].take(np.zeros(len(parts[0]), dtype=bool))
    rated = [part for part in parts if "rating" in part.columns]
    pairs, singles = _split_histories(Records.joined([nothing, *rated]))
    given = Records.joined([nothing, *(part for part in parts if "before" in part.columns)])
    if not np.isnan(given["unit"] + given["time"]).any():
        given = given.sorted_by("unit", "time")
        given = given.with_columns(
            is_last=~np.append(given.follows("unit")[1:], False)[: len(given)]
        )
    pairs = Records.joined([pairs, given]) if len(given) else pairs
    pairs = pairs.without(np.isnan(pairs["before"] + pairs["after"]), "no rating")
    pairs = pairs.without(np.isnan(pairs["years"]), "no time").complete("count")
    pairs = pairs.without(pairs["years"] < SHORTEST_SPAN, "a repeated inspection")
    # Pairs are the better evidence. Single ratings are used where they are most of it.
    usable = (pairs["after"] >= pairs["before"]) & (pairs["renewed"] != 1)
    if singles["count"].sum() <= pairs["count"] @ usable:
        singles = singles.without(np.ones(len(singles), dtype=bool), "rated only once")
    singles = singles.with_columns(
        before=np.zeros(len(singles)),
        after=singles["rating"],
        years=singles["time"] - singles["built"],
    )
    singles = singles.without(np.isnan(singles["years"]), "rated once, and of unknown age")
    singles = singles.without(singles["years"] < SHORTEST_SPAN, "rated once, at or before age 0")
    for records in (pairs, singles):
        if (records["years"] > LONGEST_SPAN).any():
            at = records["years"].argmax()
            raise InputError(
                f"{records.place(at)}: this spans {records['years'][at]:,.0f} years. Correct the "
                "time, or give its unit with --time-unit."
            )
    return pairs, singles


def _no_rate(ledger: Ledger, total: float, offer_common_rate: bool) -> InputError:
    return too_little(
        ledger,
        f"these {total:,.0f} observation(s) fix no rate. That takes a rating which at least two "
        "structures left, and others kept. Add more structures or years"
        f"{', or try --common-rate' * offer_common_rate}.",
    )


def _fit_quantities(pairs: Records, singles: Records, scale: Scale) -> _Fitted:
    data, found = quantities.changes_of(pairs, singles, scale)
    if (fitted := fit_shares(data)) is None:
        raise _no_rate(pairs.ledger, len(data.years), False)
    pairs.ledger.notes.append(
        "The rates are those of any one piece of an element, pooled over all elements read. To fit "
        "one kind of element, give --only."
    )
    flows = ratings_panels.flows_panel(data, fitted.rates, scale)
    speeds, check = (
        (ratings_speeds.alike(fitted), None)
        if len(singles)
        else ratings_speeds.of_quantities(data, found, fitted)
    )
    return _Fitted(
        fitted, speeds, check, len(data.years), [flows, ratings_panels.rates_panel(fitted, scale)]
    )


def _fit_transitions(pairs: Records, singles: Records, scale: Scale, common_rate: bool) -> _Fitted:
    ledger = pairs.ledger
    check_scale(scale, pairs, singles)
    pairs = pairs.without(pairs["after"] < pairs["before"], "a repair: the rating improved")
    pairs = pairs.without(pairs["renewed"] == 1, "a repair: rebuilt since the rating before")
    found = Records.joined([pairs, singles])
    found = found.take(found["count"] > 0)
    if not len(found):
        raise too_little(
            ledger, "no rating can be used. Each structure needs two ratings, or one and its age."
        )
    data = ratings_speeds.transitions_of(found).pooled()
    total = int(data.count.sum())
    if (fitted := fit_chain(data, len(scale.labels), common_rate)) is None:
        raise _no_rate(ledger, total, not common_rate)
    by_age = singles["count"].sum() > total / 2
    comparison = ratings_panels.compare(data, fitted.rates, by_age)
    free = 1 if common_rate else sum(item.determined for item in fitted.parameters)
    speeds, check = (
        (ratings_speeds.alike(fitted), None)
        if len(singles)
        else ratings_speeds.of_ratings(found, fitted, scale, common_rate)
    )
    if not speeds.scatter.value and misfit(comparison.observed, comparison.expected, free) < 0.001:
        ledger.warnings.append(
            "The ratings stray from the fitted chain by more than chance explains, so the "
            "intervals are too narrow. See the plot, and fit unlike structures apart."
        )
    return _Fitted(fitted, speeds, check, total, ratings_panels.panels(comparison, fitted, scale))


def fit_ratings(
    ledger: Ledger,
    options: TableOptions,
    scale: Listed | None = None,
    bands: Listed | None = None,
    interval: float | None = None,
    common_rate: bool = False,
    stock: str | None = None,
) -> Findings:
    """`stock` is the name of the table of structures to write, for the study of a whole stock."""
    tables, names = read_tables(ledger, stocks.SHAPE if stock else SHAPE, options), Names()
    sizes = {table.origin: stocks.Sizes.of(table) for table in tables if stock}
    grades = scale_of(tables, scale, bands)
    layouts = {table.layout.name for table in tables}
    if "inventory" in layouts and grades.labels != NINE_TO_ZERO.labels:
        raise InputError("A National Bridge Inventory file is rated 9 to 0. Leave out --scale.")
    if interval is not None and "pairs" not in layouts:
        raise InputError("--interval is for columns named before and after. Leave it out.")
    if "quantities" in layouts and (len(layouts) > 1 or common_rate or bands):
        raise too_little(ledger, "fit quantities alone, and without --common-rate or --bands.")
    parts = read_ratings(tables, grades, names, interval)
    rows = stocks.table_of(parts, sizes, names, grades, stock) if stock else None
    pairs, singles = _pairs_and_singles(parts)
    del parts  # a national inventory's are large
    ledger.take("scale", grades.in_words)
    if surveyed := singles["count"].sum():
        ledger.caution(_SURVEY_WARNING)
    if "quantities" in layouts:
        found = _fit_quantities(pairs, singles, grades)
    else:
        found = _fit_transitions(pairs, singles, grades, common_rate)
    fitted, speeds, total = found.chain, found.speeds, found.total
    what = "sets of quantities" if "quantities" in layouts else "ratings"
    counted = (
        (total - surveyed, f"pairs of {what}"),
        (surveyed, f"single {what}, counted from new"),
    )
    summary = " and ".join(f"{count:,.0f} {what}" for count, what in counted if count)
    named = dict(zip(grades.labels[:-1], fitted.parameters, strict=True))
    if assumed := [label for label, item in named.items() if not item.determined]:
        ledger.warnings.append(
            f"The data do not fix the rate of leaving {', '.join(assumed)}. The study marks the "
            "stand-ins as ASSUMED; the failure probability rests on them."
        )
    tables_written = {stock: rows} if stock and rows else {}
    keys = [f"rates.{ci}" for ci in grades.levels[:-1]]
    uncertainty = FittedUncertainty.of(speeds.scatter, keys, speeds.rates, speeds.covariance)
    caution_if_unknown(speeds.scatter, ledger)
    return Findings(
        summary,
        {f"rate_{label}": item for label, item in named.items()},
        total,
        ratings_study.study_text(fitted, uncertainty, grades, summary, ledger, tables_written),
        found.panels,
        uncertainty,
        found.check,
        fitted.log_likelihood,
        tables_written,
    )
