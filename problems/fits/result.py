"""What every fit gives."""

import html
import math
import tomllib
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from durafront.problems.study.study import Study, study_from
from durafront.problems.study.toml_file import Document
from durafront.problems.tables.ledger import SetAside
from durafront.simulator.keys.rows import Rows
from durafront.simulator.statistics.likelihood import Parameter

from .checking import Check, figure
from .panels import Panel
from .writing import FittedUncertainty, interval_text, reading_lines


@dataclass(frozen=True, repr=False)
class Fit:
    """Parameters with their 95% intervals, the account of the data, and the study they give.

    `rows` counts the rows read, and `observations` what the fit made of them, as `summary` says
    in words. `reading` tells how the table was read: its `columns` by role, those `not_used`, and
    what was taken for the time, the scale and so on. `uncertainty` is what the study
    takes over, and `check` is None with fewer than three surveys. The files are None where
    nothing was written.
    """

    kind: str
    summary: str
    parameters: dict[str, Parameter]
    log_likelihood: float | None
    rows: int
    observations: int
    set_aside: list[SetAside]
    notes: list[str]
    warnings: list[str]
    study_text: str = field(repr=False)
    _draw: Callable[[], list[Panel]] = field(repr=False, compare=False)
    study_file: Path | None = None
    plot_file: Path | None = None
    reading: dict[str, Any] = field(default_factory=dict)
    uncertainty: FittedUncertainty | None = None
    check: Check | None = None
    table_file: Path | None = None
    _tables: dict[str, Rows] = field(default_factory=dict, compare=False)

    def __repr__(self) -> str:
        values = [f"{name}={x.value:.4g}" for name, x in self.parameters.items() if x.determined]
        listed = ", ".join([*values[:4], *["..."] * (len(values) > 4)])
        return f"<Fit of {self.kind} to {self.summary}: {listed}; {len(self.warnings)} warning(s)>"

    def _table(self) -> list[tuple[str, ...]]:
        """The parameters as text, under a header."""
        rows = (
            (name, "not fixed" if x.value is None else f"{x.value:.4g}", interval_text(x), x.unit)
            for name, x in self.parameters.items()
        )
        return [("Parameter", "Estimate", "95% interval", "Unit"), *rows]

    def _footnotes(self) -> list[str]:
        """Each note on the parameters once, after their names."""
        names: dict[str, list[str]] = {}
        for name, item in self.parameters.items():
            names.setdefault(item.note, []).append(name)
        return [f"{', '.join(own)}: {note}." for note, own in names.items() if note]

    def _sections(self) -> list[tuple[str, list[tuple[str, ...]]]]:
        """The scatter, the error and the check: each a sentence, and a table under a header."""
        found: list[tuple[str, list[tuple[str, ...]]]] = []
        if own := self.uncertainty:
            found.append((f"Scatter of speed between structures: {own.scatter_in_words}.", []))
            errors = zip(own.parameters, own.values, own.log_sd, strict=True)
            rows = [
                (key, f"{x:.4g}", f"{sd:.2g}", f"{math.exp(1.96 * sd):.3g}")
                for key, x, sd in errors
            ]
            header = ("Key", "In the study", "Log-sd", "Factor (95%)")
            found += [("Error of the fit, which the study also carries:", [header, *rows])] * bool(
                rows
            )
        if not (check := self.check):
            return [*found, ("Check: none was made, since it takes three surveys.", [])]
        rows = [
            (x.what, figure(x.forecast), f"{figure(x.low)} to {figure(x.high)}", figure(x.seen))
            for x in check.compared
        ]
        verdict = "It FAILED; see the warning." if check.passed is False else check.verdict
        heading = (
            f"Check: the last survey was held back, and {check.share_inside:.0%} of its "
            f"{check.held_back:,} readings lie in their 90% forecast bands. {verdict}"
        )
        return [*found, (heading, [("Last survey", "Forecast", "90% band", "Seen"), *rows])]

    def _repr_html_(self) -> str:
        def tagged(tag: str, *texts: str) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        def table(rows: list[tuple[str, ...]]) -> str:
            lines = (
                f"<tr>{tagged('td' if at else 'th', *row)}</tr>" for at, row in enumerate(rows)
            )
            return f"<table>{''.join(lines)}</table>" if rows else ""

        return (
            tagged("p", f"Fit of {self.kind} to {self.summary}.")
            + f"<ul>{tagged('li', *reading_lines(self.reading))}</ul>{table(self._table())}"
            + tagged("p", *self._footnotes())
            + "".join(tagged("p", heading) + table(rows) for heading, rows in self._sections())
            + tagged("p", *(f"Warning: {warning}" for warning in self.warnings))
        )

    @cached_property
    def _panels(self) -> list[Panel]:
        """Only a fit that is plotted pays for them."""
        return [*self._draw(), *([self.check.panel()] if self.check else [])]

    @cached_property
    def study(self) -> Study:
        name = self.study_file.stem if self.study_file else f"{self.kind}-fit"
        document = Document(
            "the fitted study",
            tomllib.loads(self.study_text),
            self.study_text,
            tables=dict(self._tables),
        )
        return study_from(document, name)

    def to_json(self) -> dict[str, Any]:
        headline = self.parameters if self.kind == "gamma" else {}
        return {
            "kind": self.kind,
            "summary": self.summary,
            "reading": self.reading,
            **{name: parameter.value for name, parameter in headline.items()},
            "parameters": {
                name: {**asdict(parameter), "determined": parameter.determined}
                for name, parameter in self.parameters.items()
            },
            "uncertainty": self.uncertainty and asdict(self.uncertainty),
            "check": self.check and asdict(self.check),
            "log_likelihood": self.log_likelihood,
            "rows": self.rows,
            "observations": self.observations,
            "set_aside": [asdict(item) for item in self.set_aside],
            "notes": self.notes,
            "warnings": self.warnings,
            "study_file": self.study_file and str(self.study_file),
            "plot_file": self.plot_file and str(self.plot_file),
            "table_file": self.table_file and str(self.table_file),
        }
