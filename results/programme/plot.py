"""A stock over time, under three budgets."""

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter

from durafront.results.phrases import CI_LABEL, unit_of
from durafront.results.plots.style import (
    COLOURS,
    GREY,
    Picture,
    add_legend,
    literal,
    new_figure,
    plain_numbers,
    styled,
)

from . import words
from .facts import ProgrammeFacts

_STYLES = {"lower": (COLOURS[1], "--"), "this": (COLOURS[0], "-"), "higher": (COLOURS[2], "-.")}
# Of three budgets, the given one may be the least or the greatest.
_STYLES |= {"lowest": _STYLES["higher"], "highest": _STYLES["lower"]}


@styled()
def outlook_figure(plan: ProgrammeFacts) -> Picture:
    unit = unit_of(plan.study, "total_cost").strip()
    in_money = f" ({unit})" * bool(unit)
    titles = {
        "ci": CI_LABEL,
        "good": "Good area",
        "fair": "Fair area",
        "poor": "Poor area",
        "backlog": f"Backlog{in_money}",
        "work": f"Spending on work{in_money}",
    }
    figure, panels = new_figure(
        "What each budget buys: the mean, and a band that holds 90% of lives",
        6,
        3,
        (3.3, 2.1),
        True,
    )
    entries, start = {}, plan.start_year or 0
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        for label, outlook in plan.outlooks.items():
            band, (colour, dashes) = outlook.by_year[name], _STYLES[label]
            # The horizon has no budget of its own.
            shown = slice(-1 if name == "work" else None)
            years = np.minimum(np.arange(len(band.mean)), plan.study.model.years)[shown] + start
            shade = axes.fill_between(
                years, band.low[shown], band.high[shown], color=colour, alpha=0.15, linewidth=0
            )
            (line,) = axes.plot(years, band.mean[shown], color=colour, linestyle=dashes)
            entries[words.budget_in_words(plan, outlook.yearly_budget)] = (shade, line)
        if name in plan.today:
            today = axes.axhline(plan.today[name], color=GREY, linestyle=":", linewidth=1)
        axes.set_title(literal(title, 48, 1))
        axes.set_xlim(start, start + plan.study.model.years)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        if name != "ci":
            axes.set_ylim(bottom=0)
        if name in ("good", "fair", "poor"):
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        else:
            plain_numbers(axes.yaxis)
    for axes in panels[-3:]:
        axes.set_xlabel("Year" if start else "Years from today")
    add_legend(figure, [*((artist, label) for label, artist in entries.items()), (today, "Today")])
    return figure
