"""A batch file: studies, sweeps and seeds, expanded into runs that have all been checked."""

import itertools
import json
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from durafront.simulator.errors import InputError
from durafront.simulator.keys.schema import Table, key

from .bundled import bundled_studies
from .mistakes import Mistake, check_format, refuse, validated
from .settings import Seed
from .study import Study, check_searchable, load_study
from .toml_file import Document, read_document

BATCH_FORMAT = 1
MOST_RUNS = 10_000


def _dotted(table: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted `search.lives = 1` as nested tables; both spellings mean one key."""
    for name, value in table.items():
        part = f'"{name}"' if above and "." in name else name
        if isinstance(value, dict) and value:
            yield from _dotted(value, f"{above}{part}.")
        else:
            yield above + part, value


def _named_only(entry: Any) -> Any:
    return {"study": entry} if isinstance(entry, str) else entry


class Variations(Table):
    seeds: list[Seed] | None = key(
        "Seeds",
        "",
        "Each case is run with each of these, taken from its entry, or else the batch, or else "
        "the study's own seed.",
        None,
        min_length=1,
    )
    set: dict[str, Any] = key(
        "Fixed changes",
        "",
        "Each dotted key of a study is given this value in every run.",
        default_factory=dict,
    )
    sweep: dict[str, Any] = key(
        "Sweeps",
        "",
        "Each dotted key of a study has a list of values, and every combination of them is run.",
        default_factory=dict,
    )


class Entry(Variations):
    study: str = key(
        "Study", "", "This is a study's path from the batch file, or the name of a bundled study."
    )
    name: str | None = key(
        "Name", "", "The entry's runs go by this name, or by the study's if it is left out.", None
    )


class BatchFile(Variations):
    format_version: int = key(
        "Format version", "", "The batch file is written in this format.", BATCH_FORMAT, ge=1
    )
    studies: list[Annotated[Entry, BeforeValidator(_named_only)]] = key(
        "Studies",
        "",
        "Each is a study's path or name, or a table that gives it seeds, changes and sweeps of "
        "its own.",
        min_length=1,
    )


@dataclass(frozen=True)
class Job:
    """One run. Jobs with the same `case` differ only in their seed."""

    case: str
    swept: dict[str, Any]
    seed: int
    source: Study
    overrides: dict[str, Any]

    def study(self) -> Study:
        """Built when needed, so that a long batch does not hold every model's caches."""
        return self.source.with_overrides(self.overrides)


def load_batch(file: str | os.PathLike[str]) -> tuple[list[Job], list[str]]:
    """The batch's runs, and warnings about its file."""
    path = Path(file)
    document = read_document(path)
    if "model" in document.data and "studies" not in document.data:
        raise InputError(f"{path} is a study, not a batch. Give it to durafront optimize instead.")
    check_format(document, BATCH_FORMAT)
    batch = validated(BatchFile, document)
    sweeps = [_sweep(document, batch, index) for index in range(len(batch.studies))]
    count = sum(
        math.prod(map(len, sweep.values())) * len(entry.seeds or batch.seeds or [0])
        for entry, sweep in zip(batch.studies, sweeps, strict=True)
    )
    if count > MOST_RUNS:
        raise InputError(
            f"{path} makes {count:,} runs, and the limit is {MOST_RUNS:,}. Shorten its sweeps."
        )
    jobs: dict[tuple[str, int], Job] = {}
    mistakes: list[Mistake] = []
    for index, (entry, sweep) in enumerate(zip(batch.studies, sweeps, strict=True)):
        try:
            for job in _jobs(path.parent, batch, entry, sweep):
                if jobs.setdefault((job.case, job.seed), job) is not job:
                    raise InputError(
                        f"'{job.case}' with seed {job.seed} comes twice. Remove the repeat, or "
                        "give each entry its own name."
                    )
        except InputError as error:
            mistakes.append((("studies", str(index)), str(error)))
    if mistakes:
        raise refuse(document, mistakes)
    return list(jobs.values()), list(document.warnings)


def _sweep(document: Document, batch: BatchFile, index: int) -> dict[str, list[Any]]:
    """An entry's own `set` or `sweep` of a key takes the place of the batch's."""
    entry = batch.studies[index]
    shared, own = dict(_dotted(batch.sweep)), dict(_dotted(entry.sweep))
    for place, table in ((("sweep",), shared), (("studies", str(index), "sweep"), own)):
        for dotted, values in table.items():
            if not isinstance(values, list) or not values:
                message = "needs a list of one or more values, as in horizon = [50, 100]."
                raise refuse(document, [((*place, dotted), message)])
            if dotted == "search.seed":
                raise refuse(
                    document, [((*place, dotted), "cannot be swept. Give seeds = [1, 2].")]
                )
    fixed = dict(_dotted(entry.set))
    return {dotted: values for dotted, values in shared.items() if dotted not in fixed} | own


def _jobs(
    folder: Path, batch: BatchFile, entry: Entry, sweep: dict[str, list[Any]]
) -> Iterator[Job]:
    beside = folder / entry.study.replace("\\", "/")
    bundled = entry.study in bundled_studies() and not beside.is_file()
    source = load_study(entry.study if bundled else beside)
    fixed = dict(_dotted(batch.set)) | dict(_dotted(entry.set))
    for values in itertools.product(*sweep.values()):
        swept = dict(zip(sweep, values, strict=True))
        study = source.with_overrides(fixed | swept)
        check_searchable(study)
        settings = (f"{dotted}={shown(value)}" for dotted, value in swept.items())
        case = ", ".join([entry.name or source.name, *settings])
        for seed in entry.seeds or batch.seeds or [study.settings.search.seed]:
            yield Job(case, swept, seed, source, fixed | swept | {"search.seed": seed})


def shown(value: Any) -> str:
    """A swept value, as the name of its case has it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
