"""The strength-loss study that a fit of a gamma process writes."""

import math
from dataclasses import dataclass

import numpy as np

from durafront.problems.fits.writing import Draft, FittedUncertainty, as_toml, rounded
from durafront.problems.tables.ledger import Ledger
from durafront.problems.tables.values.units import YEARS
from durafront.simulator.keys.shared import LONGEST_HORIZON
from durafront.simulator.models.strength.calibration.speeds import Median
from durafront.simulator.models.strength.keys.structure import LARGEST_SHAPE
from durafront.simulator.statistics.likelihood import Parameter
from durafront.simulator.statistics.scatter import WIDE

# No record of inspections runs for more years than this.
_LONGEST_RECORD = 200

_TEMPLATE = """\
format_version = 2
model = "strength"
{record}cost_unit = "replacements"

horizon = {horizon}  # years
discount_rate = 0.02  # PLACEHOLDER

# Whole-life cost includes the worth of the life that is used up at the horizon.
objectives = ["whole_life_cost", "mean_ci"]
current_practice = "threshold"  # PLACEHOLDER: make that policy say what you do today

# The mean loss is per_year × age^exponent, and gamma_rate is its mean over its variance.
[loss]
unit = {unit}
limit = {limit}  # {limit_origin}the loss at which the part has failed
per_year = {per_year}  # {per_year_origin}
exponent = {exponent}  # {exponent_origin}
gamma_rate = {gamma_rate}  # {gamma_rate_origin}

{uncertainty}
[costs]
inspection = 0.01  # PLACEHOLDER
replacement = 1    # PLACEHOLDER: every replacement, planned or after a failure
failure = 4        # PLACEHOLDER: on top of the replacement

# Replace when an inspection finds the condition index (9 new, 0 failed) at `trigger` or below.
# Each step of the index is a ninth of the limit.
[policies.threshold]
interval = {interval}  # years
trigger = 3

[policies.fixed-age]
age = {age}  # years

[policies.run-to-failure]

# What `durafront optimize` may choose from.
[space]
strategy = ["run-to-failure", "age", "inspection"]
age = {{ min = {youngest}, max = {oldest}, step = {step} }}
interval_by_ci = {intervals}  # a wait for each CI found
trigger = {{ min = 1, max = 7 }}

[search]
generations = 40
lives = 5000
"""


@dataclass(frozen=True)
class Basis:
    """What the study needs to know of the data. `time_unit` is None where nothing states it."""

    time_unit: str | None
    value_unit: str
    latest_time: float
    largest_loss: float


def _round_up(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    sizes = (1, 1.5, 2, 3, 5, 10)
    return rounded(next(size * power for size in sizes if size * power >= value * (1 - 1e-9)))


def _years_per_time_unit(basis: Basis, ledger: Ledger) -> float:
    if basis.time_unit:
        return YEARS[basis.time_unit]
    if basis.latest_time <= _LONGEST_RECORD:
        ledger.notes.append("The study takes the times to be years. If not, give --time-unit.")
        return 1.0
    units = 10.0 ** math.ceil(math.log10(basis.latest_time / 100))
    ledger.warnings.append(
        f"Times up to {basis.latest_time:,.0f} cannot be years, and their unit is not stated. In "
        f"the study, a year stands for {units:,.0f} of them. Give --time-unit for true years."
    )
    return 1 / units


def _uncertainty(
    median: Median, parameters: dict[str, Parameter], years: float, values: list[float]
) -> FittedUncertainty:
    """From the errors of the mean loss at the reference age, of the scale and of the exponent."""
    size, covariance = len(median.covariance), median.covariance.copy()
    for at, name in enumerate(("mean_rate", "scale", "exponent")[:size]):
        if not parameters[name].determined:
            covariance[at] = covariance[:, at] = 0
            # An exponent is itself in a logarithm, and acts much more strongly.
            covariance[at, at] = (WIDE / 3 if name == "exponent" else WIDE) ** 2
    lever = median.typical.exponent * math.log(median.reference * years)
    slopes = np.array([[1, 0, -lever], [0, -1, 0], [0, 0, 1]])[:size, :size]
    keys = ["loss.per_year", "loss.gamma_rate", "loss.exponent"][:size]
    return FittedUncertainty.of(median.scatter, keys, values[:size], slopes @ covariance @ slopes.T)


def draft_study(
    median: Median,
    parameters: dict[str, Parameter],
    basis: Basis,
    limit: float | None,
    ledger: Ledger,
) -> tuple[Draft, FittedUncertainty]:
    fit, years = median.typical, _years_per_time_unit(basis, ledger)
    per_year = fit.mean_at(1 / years)
    loss = limit or _round_up(basis.largest_loss)
    if limit is None:
        ledger.warnings.append(
            f"The loss at failure is not known, so the study has the placeholder {loss:g}, from "
            "the largest loss seen. Give yours with --limit, or the reading with --fails-at."
        )
    if unfixed := [name for name, item in parameters.items() if not item.determined]:
        ledger.warnings.append(
            f"The data do not fix {', '.join(unfixed)}. The study marks the stand-ins as ASSUMED."
        )
    life = math.exp(min(math.log(loss / per_year) / fit.exponent, math.log(LONGEST_HORIZON)))
    horizon = 100 if 15 <= life <= 50 else min(_round_up(3 * life), LONGEST_HORIZON)
    step = _round_up(life / 40)

    def origin(name: str) -> str:
        if name not in parameters:
            return "steady"
        return (
            ("fitted, for the median unit" if median.scatter.value else f"from the fitted {name}")
            if parameters[name].determined
            else f"ASSUMED: {parameters[name].note}"
        )

    shape_at_limit = min(max(loss / fit.scale, 2 / LARGEST_SHAPE), LARGEST_SHAPE / 2)
    gamma_rate = shape_at_limit / loss
    values = {
        "horizon": horizon,
        "unit": as_toml(basis.value_unit),
        "limit": loss,
        "limit_origin": "" if limit else "PLACEHOLDER: ",
        "per_year": rounded(per_year),
        "per_year_origin": origin("mean_rate"),
        "exponent": rounded(fit.exponent),
        "exponent_origin": origin("exponent"),
        "gamma_rate": rounded(gamma_rate),
        "gamma_rate_origin": origin("scale"),
        "interval": rounded(4 * step),
        "age": rounded(step * round(0.7 * life / step)),
        "step": step,
        "youngest": rounded(step * math.ceil(0.25 * life / step)),
        "oldest": rounded(step * round(1.2 * life / step)),
        "intervals": [rounded(step * count) for count in (1, 2, 3, 4, 6, 8, 10, 15)],
    }
    uncertainty = _uncertainty(median, parameters, years, [per_year, gamma_rate, fit.exponent])
    return Draft("gamma", template=_TEMPLATE, values=values), uncertainty
