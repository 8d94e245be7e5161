"""An existing study with fitted values put in, and its comments kept."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import tomlkit

from durafront.problems.study.bundled import bundled_studies
from durafront.problems.study.study import Study, StudySource, load_study
from durafront.problems.tables.ledger import Ledger
from durafront.simulator.errors import InputError

from .uncertain import FittedUncertainty
from .writing import PLACEHOLDER, one_line, opening, provenance, title

Key = tuple[str, ...]


@dataclass(frozen=True)
class Change:
    value: Any
    comment: str = ""


def base_study(source: StudySource | None, usual: str, model: str) -> Study:
    study = load_study(usual if source is None else source)
    if study.settings.model != model:
        raise InputError(
            f"--study: {study.document.origin} is a {study.settings.model} study, and this fit "
            f"needs a {model} one. To start one: durafront init {usual} FILE"
        )
    return study


def _as_example(text: str) -> str:
    """With its costs marked, and its constraints, which rest on those costs, switched off."""
    lines, table = [], ""
    for line in text.split("\n"):
        table = line.partition("#")[0].strip() if line.startswith("[") else table
        code, _, remark = line.partition("#")
        if table == "[constraints]" and "=" in code:
            line = f"# {line}"
        elif re.search(r"cost(_per_year)? = \d", code) or (table == "[costs]" and "=" in code):
            line = f"{code.rstrip()}  # {PLACEHOLDER}{':' if remark else ''}{remark}"
        lines.append(line)
    return "\n".join(lines)


def _edited(text: str, changes: Mapping[Key, Change]) -> str:
    # tomlkit would add these after whatever comment introduces the first table.
    for name in sorted({key[0] for key in changes if len(key) == 1} - set(tomllib.loads(text))):
        text = re.sub(r"(?m)^model *=.*", rf"\g<0>\n{name} = 0", text, count=1)
    document = tomlkit.parse(text)
    for key, change in changes.items():
        holder: Any = document
        for part in key[:-1]:
            if part not in holder:
                holder[part] = tomlkit.table()
            holder = holder[part]
        item: Any = tomlkit.item(change.value)
        if isinstance(change.value, dict):
            item = tomlkit.inline_table()
            item.update(change.value)
        holder[key[-1]] = item
        item.trivia.comment = f"# {one_line(change.comment)}" if change.comment else ""
        item.trivia.comment_ws = "  " if change.comment else ""
    return tomlkit.dumps(document)


def _uncertainty_changes(base: Study, found: FittedUncertainty) -> dict[Key, Change]:
    changes: dict[Key, Change] = {}
    if found.scatter.value is not None:
        scatter = Change(round(found.scatter.value, 3), provenance(found.scatter))
        changes["uncertainty", "deterioration_speed"] = scatter
    if found.parameters:
        table = found.beside(base.model.uncertainty.fit).fit_table
        changes |= {("uncertainty", "fit", key): Change(value) for key, value in table.items()}
        if base.model.uncertainty.fit and "correlation" not in table:
            size = len(table["parameters"])
            changes["uncertainty", "fit", "correlation"] = Change(np.eye(size).tolist())
    return changes


def fitted_text(
    base: Study,
    changes: Mapping[Key, Change],
    uncertainty: FittedUncertainty,
    kind: str,
    summary: str,
    ledger: Ledger,
) -> str:
    """A bundled study's costs are another structure's, so they become placeholders."""
    document = base.document
    is_bundled = document.origin in bundled_studies()
    placeholders = is_bundled or base.settings.placeholder_costs
    source = f"{ledger.file_names}: {summary}. All else is from the study '{base.name}'."
    top: dict[str, Any] = {"source": one_line(source), "placeholder_costs": placeholders}
    if changes:
        top["parameters_from"] = "data"
    if is_bundled:
        top |= {"title": one_line(title(ledger)), "description": f"Built on: {base.title}"}
    if ledger.cautions:
        top["cautions"] = list(
            dict.fromkeys([*map(one_line, ledger.cautions), *base.settings.cautions])
        )[:20]
    changes = {**changes, **_uncertainty_changes(base, uncertainty)}
    if base.model.deterioration_speed != 1:
        top["deterioration_speed"] = 1.0
        ledger.notes.append("deterioration_speed was set to 1, at which the fitted values hold.")
    changes = {**{(key,): Change(value) for key, value in top.items()}, **changes}
    dotted = {".".join(f'"{part}"' for part in key): item.value for key, item in changes.items()}
    wanted = document.with_overrides(dotted).data
    if is_bundled and "constraints" in wanted:
        wanted["constraints"] = {}
    try:
        text = _edited(_as_example(document.text) if is_bundled else document.text, changes)
        is_right = tomllib.loads(text) == wanted
    except (ValueError, KeyError, tomlkit.exceptions.TOMLKitError):
        is_right = False
    if not is_right:
        # Overrides and nested inline tables leave no line to edit. The values matter most.
        text = tomlkit.dumps(wanted)
    return f"{opening(kind, summary, ledger, placeholders)}\n{text}"
