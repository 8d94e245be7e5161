"""The Python functions behind `evaluate`, `optimize`, `resume` and `batch`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from durafront.optimize.compute.runners import Compute
from durafront.problems.sampling.evaluation import Evaluation, Evaluations, evaluate_policies
from durafront.problems.sampling.sample import Sample
from durafront.problems.study.mistakes import refuse, validated
from durafront.problems.study.study import Study, StudySource, check_searchable, load_study
from durafront.problems.study.toml_file import Document, split_key
from durafront.results.runs.run import Run
from durafront.results.yearly import Yearly, yearly
from durafront.simulator.errors import InputError, KeyMistakeError

if TYPE_CHECKING:
    from distributed import Client

    from durafront.optimize.runs.batch import BatchProgress
    from durafront.optimize.runs.single import Progress
    from durafront.results.runs.batch_summary import BatchResult

PolicySource = str | Mapping[str, Any] | Evaluation


def search_keys(**settings: float | None) -> dict[str, Any]:
    return {f"search.{key}": value for key, value in settings.items() if value is not None}


def given_policy(study: Study, policy: PolicySource) -> tuple[str, Any]:
    """Its name, and the model's own form of it."""
    if isinstance(policy, str):
        return policy, study.policy(policy)
    name, keys = (
        (policy.name, policy.policy) if isinstance(policy, Evaluation) else ("policy", policy)
    )
    if not isinstance(keys, Mapping):
        raise InputError(
            f"The policy is of type {type(keys).__name__}. Give the name of one of the study's "
            "policies, a dictionary of policy keys, or an Evaluation."
        )
    try:
        table = _as_in_toml(keys)
    except TypeError as error:
        raise InputError(
            f"The policy holds {error}. Give only numbers, text, lists and tables."
        ) from None
    document = Document(f"The policy given for {study.name}", table)
    found = validated(study.model.policy_type, document)
    try:
        study.model.check_policy(found)
    except KeyMistakeError as error:
        raise refuse(document, [(split_key(error.key), str(error))]) from None
    return name, found


def _as_in_toml(value: Any) -> Any:
    """In Python a CI is a natural key, and numbers often come from NumPy."""
    if isinstance(value, Mapping):
        return {str(key): _as_in_toml(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return list(map(_as_in_toml, value))
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, str | int | float):
        return value
    raise TypeError(repr(value))


def evaluate(
    study: StudySource,
    policy: PolicySource | None = None,
    *,
    lives: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Evaluations:
    """Simulate policies on the same lives, and return a dictionary of evaluations by name.

    Args:
        study: A study file, the name of a bundled study, or a `Study`.
        policy: The name of one of the study's policies; a dictionary with the keys of a
            `[policies.NAME]` table, whose result is named "policy"; or an `Evaluation`, such as
            one of a front. By default, all of the study's named policies.
        lives: How many lives to simulate. By default, as many as behind the figures of a front.
        seed: The random seed, in place of the study's.
        overrides: Values by dotted key that replace the study's, as `{"horizon": 50}`.
    """
    study = load_study(study, {**(overrides or {}), **search_keys(final_lives=lives, seed=seed)})
    if policy is None and not study.model.policies:
        message = "is missing. Add a [policies.NAME] table for each policy to simulate."
        raise refuse(study.document, [(("policies",), message)])
    chosen = study.model.policies if policy is None else dict([given_policy(study, policy)])
    with Compute().runner() as runner:
        found = evaluate_policies(Sample(study, runner=runner), [*chosen], [*chosen.values()])
    return Evaluations({item.name: item for item in found})


def year_by_year(
    study: StudySource,
    policy: PolicySource,
    *,
    lives: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Yearly:
    """A policy's mean CI and undiscounted spending in each year, on the lives of `evaluate`.

    Args:
        study: A study file, the name of a bundled study, or a `Study`.
        policy: A policy's name, a dictionary of policy keys, or an `Evaluation`.
        lives: How many lives to simulate. By default, as many as behind the figures of a front.
        seed: The random seed, in place of the study's.
        overrides: Values by dotted key that replace the study's, as `{"horizon": 50}`.
    """
    study = load_study(study, {**(overrides or {}), **search_keys(final_lives=lives, seed=seed)})
    _, chosen = given_policy(study, policy)
    with Compute().runner() as runner:
        return yearly(Sample(study, runner=runner), chosen)


def find_front(
    study: StudySource,
    out: str | os.PathLike[str] | None = None,
    *,
    seed: int | None = None,
    generations: int | None = None,
    population: int | None = None,
    lives: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    timeout: float = Compute.timeout,
    progress: "Progress | None" = None,
) -> Run:
    """Search for the study's Pareto front, write it to a run folder, and return the run.

    Args:
        study: A study file, the name of a bundled study, or a `Study`.
        out: The run folder. By default, a new one in `runs/`.
        seed: The random seed. This and the next three replace the study's `[search]` keys.
        generations: How many generations to breed.
        population: How many new policies each generation holds.
        lives: How many lives the search simulates for a policy.
        overrides: Values by dotted key that replace the study's, as `{"horizon": 50}`.
        overwrite: Replace a run that `out` already holds.
        workers: Run on a local cluster of this many processes. A script must then keep its work
            below `if __name__ == "__main__":`. By default, threads use every core.
        scheduler: Run on the Dask scheduler at this address instead.
        client: Run on this `distributed.Client` instead. It is left open.
        timeout: Seconds to wait for a scheduler that does not answer, or that has no workers.
        progress: Called after each generation with its state (`generation`, `evaluations`,
            `archive`, `hypervolume`) and the number of generations expected.
    """
    from durafront.optimize.runs import single as runs
    from durafront.results.runs.folder import check_vacant

    keys = search_keys(seed=seed, generations=generations, population=population, lives=lives)
    study = load_study(study, {**(overrides or {}), **keys})
    check_searchable(study)
    compute = Compute(workers, scheduler, client, timeout)
    if out is not None:
        check_vacant(Path(out), overwrite)
    with compute.runner() as runner:
        return runs.start_run(
            study, runs.claim_folder(study, out), runs.Here(runner, progress), overwrite
        )


def resume(
    folder: str | os.PathLike[str],
    *,
    generations: int | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    timeout: float = Compute.timeout,
    progress: "Progress | None" = None,
) -> Run:
    """Finish a stopped run, or extend a finished one, and return the run.

    Args:
        folder: The run folder.
        generations: Extend the search to this many generations in all.
        time_limit: End the search after this many seconds. A limit holds for one sitting, so the
            run's earlier one is dropped.
        workers: Run on a local cluster of this many processes. A script must then keep its work
            below `if __name__ == "__main__":`. By default, threads use every core.
        scheduler: Run on the Dask scheduler at this address instead.
        client: Run on this `distributed.Client` instead. It is left open.
        timeout: Seconds to wait for a scheduler that does not answer, or that has no workers.
        progress: Called after each generation with its state (`generation`, `evaluations`,
            `archive`, `hypervolume`) and the number of generations expected.
    """
    from durafront.optimize.runs import single as runs

    keys = search_keys(generations=generations) | {"search.time_limit_seconds": time_limit}
    runs.study_to_resume(Path(folder), keys)
    with Compute(workers, scheduler, client, timeout).runner() as runner:
        return runs.resume_run(Path(folder), keys, runs.Here(runner, progress))


def run_batch(
    file: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    timeout: float = Compute.timeout,
    progress: "BatchProgress | None" = None,
) -> "BatchResult":
    """Run what is missing or changed of a batch. A run that fails is reported in the result, and
    raises nothing. On workers, a scheduler or a client, the runs go side by side.

    Args:
        file: The batch file.
        out: The batch's folder. By default, `runs/` and the file's name.
        workers: Run on a local cluster of this many processes. A script must then keep its work
            below `if __name__ == "__main__":`. By default, threads use every core.
        scheduler: Run on the Dask scheduler at this address instead.
        client: Run on this `distributed.Client` instead. It is left open.
        timeout: Seconds to wait for a scheduler that does not answer, or that has no workers.
        progress: Called as each run ends with its outcome, how many have ended, and how many there
            are.
    """
    from durafront.optimize.runs import batch
    from durafront.problems.study.batches import load_batch
    from durafront.results.runs.files import safe_name

    jobs, warnings = load_batch(file)
    folder = Path("runs", safe_name(Path(file).stem)) if out is None else Path(out)
    with Compute(workers, scheduler, client, timeout).runner() as runner:
        result = batch.run_batch(jobs, folder, runner, progress)
    return replace(result, warnings=[*warnings, *result.warnings])
