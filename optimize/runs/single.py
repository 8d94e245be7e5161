"""A run from start to finish, or from where it was stopped."""

import json
import os
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from durafront.problems.sampling.sample import Runner
from durafront.problems.study.old_spellings import states_order
from durafront.problems.study.study import Study
from durafront.results.runs import folder as folders
from durafront.results.runs.files import json_text, safe_name
from durafront.results.runs.journal import Journal
from durafront.results.runs.run import Generation, Run
from durafront.simulator.errors import DurafrontError, InfeasibleError, InputError

# Told of each finished generation, and of how many there will be.
Progress = Callable[[Generation, int], None]
# Does a run's work, from its journal to its written results, which carry the given warnings.
Driver = Callable[[Study, Path, Journal, list[str]], Run]
# Matplotlib's settings are global, and a batch finishes runs on several threads.
_DRAWING = threading.Lock()


class RunInterrupted(KeyboardInterrupt):
    """Ctrl-C, with the words that say how to go on."""


@dataclass(frozen=True)
class Here:
    """The driver that breeds and draws in this process, and simulates on `runner`."""

    runner: Runner
    progress: Progress | None = None
    spent: float = 0.0

    def __call__(self, study: Study, folder: Path, journal: Journal, warnings: list[str]) -> Run:
        from .compiling import compiling_ahead
        from .drawing import drawing_ahead
        from .work import Work

        work = Work(study, folder, self.runner, journal.entries, self.spent)
        journal.keep(work.restored)
        search = work.search
        told = len(search.history)
        with compiling_ahead(study, self.runner):
            for entry in drawing_ahead(work.entries(), study, self.runner):
                journal.append(entry)
                if self.progress and len(search.history) > told:
                    told = len(search.history)
                    self.progress(search.history[-1], search.generations)
        run = work.finish(warnings)
        folders.write_files(folder, result_files(run))
        return run


def draw_pictures(run: Run) -> dict[str, bytes]:
    with _DRAWING:
        from durafront.results.report.publish import pictures

        return pictures(run)


def result_files(run: Run) -> Iterator[tuple[str, bytes]]:
    """In the order of writing: the record, which marks the run as finished, comes last."""
    yield folders.FRONT, folders.front_csv(run).encode()
    yield from draw_pictures(run).items()
    yield folders.RECORD, json_text(folders.run_record(run)).encode()


def claim_folder(study: Study, out: str | os.PathLike[str] | None) -> Path:
    return folders.unused_folder(Path("runs", safe_name(study.name))) if out is None else Path(out)


def start_run(study: Study, folder: Path, driver: Driver, overwrite: bool = False) -> Run:
    with folders.locked(folder) as warnings:
        folders.check_vacant(folder, overwrite)
        folders.clear(folder)
        folders.write_start(folder, study)
        return _carry_on(study, folder, driver, warnings)


def study_to_resume(
    folder: Path, overrides: Mapping[str, Any]
) -> tuple[Study, dict[str, Any], list[str]]:
    """The study of a run, its record, and what had to be mended to get them."""
    try:
        record = folders.read_record(folder)
        if "front" in record:
            folders.load_run(folder)
    except folders.DamagedRunError:
        if not (folder / folders.STUDY).is_file():
            raise InputError(
                f"{folder / folders.RECORD} is damaged, and there is no {folders.STUDY} beside it "
                "to rebuild it from. Restore either, or start a new run."
            ) from None
        warning = f"{folder / folders.RECORD} was damaged, and is rebuilt from {folders.STUDY}."
        return folders.saved_study(folder).with_overrides(overrides), {}, [warning]
    return folders.recorded_study(folder, record).with_overrides(overrides), record, []


def is_complete(folder: Path, record: Mapping[str, Any]) -> bool:
    whole = all((folder / name).exists() for name in folders.RUN_FILES)
    return whole and record.get("status") == "finished"


def same_study(one: Study, other: Study) -> bool:
    """Both have been validated, so a key that a later release added has its default in each. They
    are compared as text, since the order of plans and actions matters; that of [space] does not.
    A run from before `search.orderly` is still that of a study which does not give the key."""
    is_stated = states_order(one.document) or states_order(other.document)

    def text(study: Study) -> str:
        keys, search = study.resolved(), study.settings.search
        keys["search"] = search.model_dump(exclude=None if is_stated else {"orderly"})
        return json.dumps(keys | {"space": sorted(keys.get("space", {}).items())})

    return text(one) == text(other)


def resume_run(folder: Path, overrides: Mapping[str, Any], driver: Driver) -> Run:
    with folders.locked(folder) as warnings:
        study, record, mended = study_to_resume(folder, overrides)
        if is_complete(folder, record) and same_study(
            study, folders.recorded_study(folder, record)
        ):
            return folders.load_run(folder)
        if record.get("versions", folders.library_versions()) != folders.library_versions() or (
            record.get("format_version") == 1
        ):
            warnings.append(
                "This run was begun with other library versions, so it may differ from one that "
                "was never stopped."
            )
        folders.write_start(folder, study, record)
        return _carry_on(study, folder, driver, [*warnings, *mended])


def _carry_on(study: Study, folder: Path, driver: Driver, warnings: list[str]) -> Run:
    try:
        journal = Journal(folder / folders.JOURNAL)
        return driver(study, folder, journal, [*warnings, *filter(None, [journal.damage])])
    except KeyboardInterrupt:
        raise RunInterrupted(folders.how_to_go_on(folder)) from None
    except (InputError, InfeasibleError):
        raise
    except DurafrontError as error:
        raise type(error)(f"{error}\n{folders.how_to_go_on(folder)}") from None
