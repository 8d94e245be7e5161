"""`durafront evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .terminal import (
    JsonOption,
    SetOption,
    StudyArgument,
    overrides,
    print_json,
    print_table,
    say,
    warn,
)

if TYPE_CHECKING:
    from durafront.problems.sampling.evaluation import Evaluation
    from durafront.problems.study.study import Study


def evaluate(
    study: StudyArgument,
    policy: Annotated[
        str | None, typer.Option(metavar="NAME", help="One named policy; by default, all.")
    ] = None,
    lives: Annotated[int | None, typer.Option(metavar="N", help="Lives to simulate.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The random seed.")] = None,
    assignments: SetOption = None,
    yearly: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write CI and spending year by year, as CSV."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Simulate a study's named policies."""
    from durafront.api import search as api
    from durafront.problems.sampling.evaluation import model_warnings
    from durafront.problems.study.study import load_study

    keys = overrides(assignments) | api.search_keys(final_lives=lives, seed=seed)
    loaded = load_study(study, keys)
    results = api.evaluate(loaded, policy)
    if yearly is not None:
        from durafront.results.yearly import write_yearly

        write_yearly(yearly, {name: api.year_by_year(loaded, name) for name in results})
    warn([*loaded.warnings(), *model_warnings(loaded, results.values())])
    search = loaded.settings.search
    if not as_json:
        _print(loaded, list(results.values()))
        return
    heading = {
        "study": loaded.name,
        "engine": loaded.model.engine_name,
        "lives": search.reported_lives,
        "seed": search.seed,
    }
    each = {name: result.to_json() for name, result in results.items()}
    print_json(heading | (each[policy] if policy is not None else {"policies": each}))


def _print(study: "Study", results: "list[Evaluation]") -> None:
    from durafront.results.phrases import short_names_in_words, unit_of
    from durafront.results.report.sentences import basis
    from durafront.results.wording import with_error
    from durafront.simulator.keys.schema import COST

    scale = "The condition index (CI) runs from 9 (new) to 0 (failed)."
    names = short_names_in_words(study, (result.description for result in results))
    say(f"{study.title}\n{basis(study)} {scale} {names}".strip())
    for result in results:
        say(f"- {result.name}: {result.description}")
    goals = {*study.settings.objectives, *study.settings.constraints}
    rows = (
        [name + f" ({unit.strip()})" * bool(unit and COST not in metric.unit)]
        + [with_error(result.metrics[name], metric) for result in results]
        for name, metric in study.metrics.items()
        if name in goals or not metric.superseded
        for unit in [unit_of(study, name)]
    )
    say()
    unit = study.settings.cost_unit
    print_table(
        ["Metric" + f" (costs in {unit})" * bool(unit), *(item.name for item in results)], rows
    )
    search = study.settings.search
    say(
        f"\n{search.reported_lives:,} lives, seed {search.seed}, {study.model.engine_name} engine. "
        "± is one standard error; < is a 95% upper bound."
    )
