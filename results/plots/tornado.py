"""The sensitivity check as a tornado chart."""

from typing import Any

from matplotlib.figure import Figure

from durafront.problems.sampling.evaluation import Evaluation
from durafront.problems.study.study import Study
from durafront.results.decisions.checking.sensitivity import Sensitivity, watched
from durafront.results.phrases import quantity

from .style import COLOURS, INK, add_legend, add_note, literal, new_figure, plain_numbers, styled

_LOOKS = {False: ("#9ed3f2", "Assumption lowered"), True: (COLOURS[1], "Assumption raised")}


@styled()
def tornado_figure(study: Study, item: Evaluation, sensitivity: Sensitivity) -> Figure:
    rows = sensitivity.by_assumption()
    title = f"How {item.name} holds up when one assumption moves"
    figure, panels = new_figure(title, 2, 2, (5.0, 1.0 + 0.55 * len(rows)))
    bars: dict[str, Any] = {}
    for axes, metric in zip(panels, watched(study)[:2], strict=True):
        base = item.metrics[metric].mean
        for row, shifts in enumerate(rows.values()):
            for shift in shifts:
                change, (colour, label) = shift.changes[metric], _LOOKS[shift.upwards]
                # Side by side, since both directions can move a figure the same way.
                place = row + (0.18 if shift.upwards else -0.18)
                bars[label] = axes.barh(place, change.mean, 0.36, left=base, color=colour)
                axes.plot([base + change.low, base + change.high], [place] * 2, color=INK, lw=0.8)
        axes.axvline(base, color=INK, linewidth=1)
        axes.use_sticky_edges = False
        axes.set(xlabel=literal(study.label(metric), 46), ylim=(max(len(rows), 1) - 0.4, -0.6))
        labels = [
            literal(name, 30) + "\n" + " / ".join(shift.setting for shift in shifts)
            for name, shifts in rows.items()
        ]
        axes.set_yticks(range(len(rows)), labels if axes is panels[0] else [""] * len(rows))
        axes.grid(visible=False, axis="y")
        axes.locator_params(axis="x", nbins=5)
        plain_numbers(axes.xaxis)
        add_note(axes, f"As studied: {quantity(study, item, metric)}", 50)
    if bars:
        note = f"Lines are 95% intervals, from {sensitivity.lives:,} lives."
        entries = [(bars[label], label) for _, label in _LOOKS.values() if label in bars]
        add_legend(figure, [*entries, (panels[0].lines[0], note)], ncols=3)
    return figure
