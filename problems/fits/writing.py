"""Fitted values as the text of a study, with users' words kept as text."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import tomlkit

from durafront.problems.tables.ledger import Ledger
from durafront.simulator.statistics.likelihood import Parameter

PLACEHOLDER = "PLACEHOLDER"


def one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", " ", text)


def quoted(text: str) -> str:
    return tomlkit.dumps({"text": one_line(text)}).removeprefix("text = ").strip()


def comment(text: str) -> str:
    return textwrap.fill(one_line(text), 100, initial_indent="# ", subsequent_indent="# ")


def rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


def interval_text(parameter: Parameter) -> str:
    low, high = parameter.low, parameter.high
    if low is not None and high is not None:
        return f"{low:.4g} to {high:.4g}"
    if low is None and high is None:
        return "none"
    return f"above {low:.4g}" if high is None else f"below {high:.4g}"


def provenance(parameter: Parameter) -> str:
    """The comment beside a value."""
    if parameter.determined:
        return f"fitted; 95% interval {interval_text(parameter)}"
    return f"ASSUMED: {one_line(parameter.note)}"


def title(ledger: Ledger) -> str:
    return f"Fitted to {ledger.file_names}"[:200]


def _listed(headings: Sequence[str], most: int) -> str:
    shown = [f"'{heading}'" if heading else "a column without a heading" for heading in headings]
    if len(shown) > most:
        return f"{', '.join(shown[: most - 1])} and {len(shown) - most + 1} more"
    return ", ".join(shown)


def reading_lines(reading: Mapping[str, Any]) -> list[str]:
    """A line for each role, with its columns and their meaning, and one for the unused columns."""
    columns, taken = reading.get("columns", {}), dict(reading)
    lines = [
        f"{role}: {_listed(headings, 5)}{f' ({taken.pop(role)})' if role in taken else ''}"
        for role, headings in columns.items()
    ]
    lines += [f"{what}: {meaning}" for what, meaning in taken.items() if isinstance(meaning, str)]
    return [*lines, f"not used: {_listed(reading.get('not_used', ()), 10) or 'no column'}"]


def opening(kind: str, summary: str, ledger: Ledger, placeholders: bool = True) -> str:
    """The comment at the top of a fitted study."""
    paragraphs: Iterable[str] = (
        f"Written by `durafront fit {kind}` from {ledger.file_names}: {summary}.",
        f"The values marked {PLACEHOLDER} do not come from your data. Enter your own, then set "
        "placeholder_costs = false."
        if placeholders
        else "",
        *(f"Warning: {warning}" for warning in ledger.warnings if warning not in ledger.cautions),
    )
    first, *others = map(comment, filter(None, paragraphs))
    reading = (comment(f"- {line}") for line in reading_lines(ledger.reading))
    return "\n#\n".join([first, "\n".join(["# How the table was read:", *reading]), *others]) + "\n"


def common_keys(model: str, summary: str, ledger: Ledger) -> str:
    listed = "".join(f"  {quoted(caution)},\n" for caution in ledger.cautions)
    cautions = f"# Every run and report repeats these.\ncautions = [\n{listed}]\n" if listed else ""
    return (
        f'format_version = 2\nmodel = "{model}"\ntitle = {quoted(title(ledger))}\n'
        f'parameters_from = "data"\nsource = {quoted(f"{ledger.file_names}: {summary}")}\n'
        f"placeholder_costs = true\n{cautions}"
    )
