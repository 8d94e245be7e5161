"""The study that a fit of ratings writes: of one new structure, or of a whole stock."""

import re
from datetime import date

import numpy as np

from durafront.problems.fits.writing import Draft, FittedUncertainty, as_toml, provenance
from durafront.simulator.keys.rows import Rows
from durafront.simulator.models.chain.calibration.ratings import ChainFit
from durafront.simulator.models.chain.calibration.speeds import Median
from durafront.simulator.models.stock.keys.parameters import LATEST_YEAR

from .scales import NINE_TO_ZERO, Scale

# A poor rating whose rate the data do not fix is left at least this fast, which is in eight years.
# A slower stand-in would make neglect look safe.
_POOR_CI, _SAFE_RATE = 4, 0.125
_POOR_WORDS = re.compile(r"poor|bad|serious|severe|critical", re.IGNORECASE)

# The part that both studies share, in the place of their field `chain`.
_CHAIN = """\
# The yearly rate of dropping from each CI to the next one. The mean stay is 1 / rate years.
[rates]
{rates}
{names}
{uncertainty}
[costs]  # for each m²
inspection = 2          # PLACEHOLDER: for each inspection
failure = 2000          # PLACEHOLDER: each time the CI reaches 0
failure_per_year = 200  # PLACEHOLDER: for each year at CI 0

# An action lifts the CI to restores_to, and can be used down to lowest_ci. Its cost is for each m².
{actions}"""

_STOCK = """\
format_version = 2
model = "stock"
{record}cost_unit = ""  # PLACEHOLDER: your currency, such as "USD"

# Each structure's area in m² and its latest rating. To commit a project, add the columns
# committed_action and committed_year there.
structures = {structures}
just_inspected = true  # the table holds today's ratings, and that inspection is not paid again
{calendar}
horizon = 30          # years
discount_rate = 0.02  # PLACEHOLDER

# The outlay is the yearly budget for work, plus the mean yearly cost of inspections and failures.
objectives = ["yearly_outlay", "mean_ci"]
current_practice = "worst-first"  # PLACEHOLDER: make that policy say what you do today

{chain}{groups}
[funding]
urgent_ci = {urgent}    # jobs at this CI or worse come first, and money is saved up for them
most_stages = 3  # no structure is cut into more stages
# growth = 0.03               # the budget rises by 3% a year
# grants = {{ 3 = 400000 }}     # further money in year 3; a negative sum is a cut

# Inspect every `interval` years. A CI of `trigger` or less calls for `action`. The jobs are funded
# in the order of `priority` while the money lasts.
[policies.none]

[policies.worst-first]
yearly_budget = {budget}  # PLACEHOLDER
priority = "worst-first"
interval = 2
trigger = {worst_first}
action = "{lighter}"

# What `durafront optimize` may choose from. Remove intervals that your rules do not allow.
[space]
yearly_budget = {budgets}  # PLACEHOLDER: scaled to the stock's area
priority = {priorities}
{intervals}
trigger = {triggers}
action = [{choices}]
{preserving}
# To keep the poor area within 10% in every year:
# [constraints]
# worst_poor_share = {{ max = 0.1 }}

[search]
population = 60
generations = 20
lives = {lives}
final_lives = {final_lives}
"""

_ONE = """\
format_version = 2
model = "markov"
{record}cost_unit = "per m²"

horizon = 75          # years
discount_rate = 0.02  # PLACEHOLDER
initial_ci = 9        # the condition index (CI) today: 9 is new, and 0 is failed

# Whole-life cost includes the worth of the life that is used up at the horizon.
objectives = ["whole_life_cost", "mean_ci"]
current_practice = "reactive"  # PLACEHOLDER: make that policy say what you do today

{chain}
# Inspect every `interval` years, and act on a CI of `trigger` or less. Where the named action
# cannot be used, the cheapest one that clears the trigger takes its place.
[policies.none]

[policies.reactive]
interval = 2
trigger = {reactive}
action = "replace"

[policies.preventive]
interval = 2
trigger = {preventive}
action = "{lighter}"

# What `durafront optimize` may choose from. Remove intervals that your rules do not allow.
[space]
{space}
[search]
generations = 40
lives = 10000
"""

_ANY_WAITS = """\
strategy = ["inspection", "calendar", "do-nothing"]
# For inspections: a wait for each CI at which the structure is left, and an action for each CI.
interval_by_ci = [1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30]
action_by_ci = ["none", {choices}]
# For a fixed calendar, with no inspections.
repair_every = {{ min = 2, max = 75 }}
action = [{choices}]
"""
_INTERVALS = "interval = [1, 2, 3, 4, 6]  # interval_by_ci would search a wait for each CI"
_US_INTERVAL = "interval = 2  # the usual one under 23 CFR 650. To free it, give a list: [1, 2, 4]"
_REPLACING = 800
# For each job in a stock. Without it, a search cuts the work into many small jobs.
_FIXED_COSTS = {"patch": 5000, "overlay": 15000, "replace": 50000}


def _actions(levels: list[int]) -> dict[str, tuple[int, int, int]]:
    """By name: the cost, the index restored and the lowest index, where the scale has room."""
    lowest = min(ci for ci in levels if ci >= 4)
    partial = {"patch": (80, levels[2:3]), "overlay": (200, levels[1:2])}
    actions = {
        name: (cost, ci[0], lowest) for name, (cost, ci) in partial.items() if ci and ci[0] > lowest
    }
    return {**actions, "replace": (_REPLACING, 9, 0)}


def _most_committed(rows: Rows) -> float:
    """In any one year. Work with no cost of its own is taken to be the dearest."""
    is_committed = np.array([bool(name) for name in rows.texts("committed_action")])
    dearest = _REPLACING * rows.numbers("area") + _FIXED_COSTS["replace"]
    costs = np.where(np.isnan(given := rows.numbers("committed_cost")), dearest, given)
    years = np.unique(np.nan_to_num(rows.numbers("committed_year")), return_inverse=True)[1]
    return float(np.bincount(years, costs * is_committed).max())


def _stock_keys(name: str, rows: Rows) -> dict[str, object]:
    """Budgets run from half to thirty times the area, in round steps."""
    area = float(rows.numbers("area").sum())
    ladder = np.outer(10.0 ** np.arange(16), [1, 1.5, 2, 3, 5, 7]).ravel()
    budgets = [round(step) for step in ladder if area / 2.1 <= step <= 31 * area] or [1]
    enough = round(min(ladder[ladder >= _most_committed(rows)], default=ladder[-1]))
    usual = max(budgets[len(budgets) // 2], enough)
    groups = [group for group in rows.coded("group")[0] if group]
    tables = "".join(
        f"[groups.{as_toml(group)}]\n" for group in {x.casefold(): x for x in groups[:30]}.values()
    )
    # Every life holds the whole stock, so a large one needs few. The error of the fit needs some.
    lives = int(np.clip(round(60_000 / rows.count, -1), 32, 200))
    priorities = [
        "best-value",
        *["weighted-value"] * ("weight" in rows),
        "worst-first",
        "best-first",
    ]
    years = rows.numbers("committed_year")
    calendar = "# start_year = 2027  # the calendar year of year 0, if you want calendar years"
    if len(years := years[years > LATEST_YEAR]):
        first = min(date.today().year, years.min())
        calendar = f"start_year = {first:.0f}  # PLACEHOLDER: the calendar year of year 0"
    return {
        "structures": as_toml(name),
        "calendar": calendar + "\n",
        "groups": tables
        and f"\n# Under a group, list the rates and costs in which it differs.\n{tables}",
        "budget": usual,
        "budgets": sorted({*budgets, usual}),
        "priorities": as_toml(priorities),
        "lives": lives,
        "final_lives": 200 if rows.count > 5000 else 1000,
    }


def draft_study(
    alike: ChainFit,
    median: Median,
    scale: Scale,
    stock: dict[str, Rows],
    is_us_inventory: bool = False,
) -> tuple[Draft, FittedUncertainty]:
    """`stock` holds the table of structures under its file's name, or is empty."""
    levels, actions = scale.levels, _actions(scale.levels)
    keys = [f"rates.{ci}" for ci in levels[:-1]]
    is_raised = [
        not item.determined
        and rate < _SAFE_RATE
        and bool(ci <= _POOR_CI or _POOR_WORDS.search(label))
        for ci, label, rate, item in zip(
            levels, scale.labels, median.rates, alike.parameters, strict=False
        )
    ]
    safe = np.where(is_raised, _SAFE_RATE, median.rates)
    uncertainty = FittedUncertainty.of(median.scatter, keys, safe, median.covariance)
    rates = (
        f"{ci} = {rate:<9}  # "
        + (
            f"fitted, for the median structure; {item.value:.4g} for all together"
            if uncertainty.scatter.value and item.determined
            else provenance(item) + "; raised to the safe side" * bool(raised)
        )
        for ci, rate, item, raised in zip(
            levels[:-1], uncertainty.values, alike.parameters, is_raised, strict=True
        )
    )
    names = "".join(f"{ci} = {as_toml(x)}\n" for ci, x in zip(levels, scale.labels, strict=True))
    tables = (
        f"[actions.{name}]  # PLACEHOLDER: the cost and the effect\n"
        f"cost = {cost}\nrestores_to = {restored}\nlowest_ci = {lowest}\n"
        + f"fixed_cost = {_FIXED_COSTS[name]}  # for each job, whatever its area\n"
        * bool(stock)
        for name, (cost, restored, lowest) in actions.items()
    )
    # A patch cannot lift the CI that it restores, so the work there is a choice of its own.
    patched = actions["patch"][1] if "patch" in actions else None
    urgent, choices = max(ci for ci in levels if ci < _POOR_CI), ", ".join(map(as_toml, actions))
    values: dict[str, object] = {
        "rates": "\n".join(rates),
        "names": ""
        if scale.labels == NINE_TO_ZERO.labels
        else f"\n# The rating on your own scale that each CI stands for.\n[rating_names]\n{names}",
        "actions": "\n".join(tables),
        "worst_first": max(ci for ci in levels if ci <= 5),
        "reactive": max(ci for ci in levels if ci <= 4),
        "preventive": max(ci for ci in levels if ci <= 6),
        "lighter": "overlay" if "overlay" in actions else "replace",
        "triggers": sorted(ci for ci in levels if urgent <= ci < (patched or 8))[-4:],
        "urgent": urgent,
        "preserving": f'action_{patched} = ["none", "overlay"]\n' if patched else "",
        "choices": choices,
        "intervals": _US_INTERVAL if is_us_inventory else _INTERVALS,
        "space": f'{_US_INTERVAL}\naction_by_ci = ["none", {choices}]\n'
        if is_us_inventory
        else _ANY_WAITS.format(choices=choices),
    }
    command, template = "ratings", _ONE
    if stock:
        command, template = "ratings --stock", _STOCK
        values |= _stock_keys(*next(iter(stock.items())))
    return Draft(command, template=template.replace("{chain}", _CHAIN), values=values), uncertainty
