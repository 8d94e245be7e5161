"""`durafront pick`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from durafront.results.wording import command_line
from durafront.simulator.errors import InputError

from .terminal import JsonOption, OverwriteOption, print_json, print_table, say, say_verbatim, warn

if TYPE_CHECKING:
    from durafront.api.decisions import Choice
    from durafront.results.decisions.sensitivity import Sensitivity
    from durafront.results.runs.run import Run

VaryOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=AMOUNT",
        help="How far the sensitivity check moves an assumption. By default "
        "deterioration_speed=0.2, costs=0.2 and discount_rate=0.01. May be repeated.",
    ),
]


def amounts(assignments: list[str] | None) -> dict[str, float]:
    found = {}
    for assignment in assignments or ():
        key, _, amount = assignment.partition("=")
        try:
            found[key.strip()] = float(amount)
        except ValueError:
            raise InputError(
                f"--vary {assignment}: write KEY=AMOUNT with a fraction, as in costs=0.2 for 20%."
            ) from None
    return found


def pick(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    # Lets `--weights 0.9 0.1` be written with spaces.
    more_weights: Annotated[list[str] | None, typer.Argument(metavar="W", hidden=True)] = None,
    budget: Annotated[
        float | None, typer.Option(metavar="X", help="The best CI at an expected cost up to X.")
    ] = None,
    min_ci: Annotated[
        float | None, typer.Option(metavar="X", help="The cheapest with a mean CI of X or more.")
    ] = None,
    weights: Annotated[
        list[str] | None,
        typer.Option(
            metavar="W,W",
            help="Li's weighted rule: 0.9,0.1 in the order of the objectives, or "
            "total_cost=0.9,mean_ci=0.1.",
        ),
    ] = None,
    policy: Annotated[
        str | None, typer.Option(metavar="NAME", help="This policy: P12, say, or a named one.")
    ] = None,
    against: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Compare with this named policy; by default, with all."),
    ] = None,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Check how the choice holds up.")
    ] = False,
    vary: VaryOption = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the study with the choice as a named policy."),
    ] = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Its name there: chosen if unset.")
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the HTML report, leading with this choice."),
    ] = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Choose one policy from a front: by default, its knee."""
    from durafront.api import decisions
    from durafront.results.decisions.export import free_name, policy_table
    from durafront.results.decisions.weights import parse_weights
    from durafront.results.runs.folder import load_run

    if more_weights and not weights:
        raise InputError(f"pick takes one run folder, and '{more_weights[0]}' is a second.")
    run = load_run(folder)
    choice = decisions.pick(
        run,
        budget=budget,
        min_ci=min_ci,
        weights=parse_weights(" ".join([*weights, *(more_weights or ())])) if weights else None,
        policy=policy,
        against=against or None,
        sensitivity=sensitivity,
        vary=amounts(vary),
        export=export,
        name=name,
        overwrite=overwrite,
        report=report,
    )
    if as_json:
        warn(choice.warnings)
        heading = {"study": run.study.name, "lives": run.final_lives, "seed": run.seed}
        print_json(heading | choice.to_json())
        return
    _print(run, choice)
    say()
    warn(choice.warnings)
    name = free_name(run, name)
    if report is not None:
        say(f"The report is in {report}.")
    if export is None:
        say("To keep it, add --export FILE, or paste this at the end of the study:\n")
        say_verbatim(policy_table(choice, name).rstrip())
    else:
        command = command_line("evaluate", export, "--policy", name)
        say(f"Saved in {export}. Simulate it with: {command}")


def _print(run: "Run", choice: "Choice") -> None:
    from durafront.results.phrases import short_names_in_words
    from durafront.results.report import sentences
    from durafront.results.wording import with_error

    study = run.study
    names = short_names_in_words(study, [choice.description])
    say(f"{study.title}\n\n{choice.name}: {choice.description}. {names}".strip())
    if choice.first_step:
        say(sentences.first_step_in_words(study, choice.first_step))
    say(f"{choice.reason}\n")
    say(" ".join([sentences.basis(study), *sentences.outlook(study, choice)]))
    say("\nInstructions")
    for step, sentence in enumerate(choice.instructions, start=1):
        say(f"  {step}. {sentence}")
    say()
    rows = (
        [metric.label, with_error(choice.metrics[metric.name], metric), study.unit(metric.name)]
        for metric in map(study.metrics.__getitem__, sentences.key_metrics(study, choice))
    )
    print_table(["Figure", choice.name, "Unit"], rows, (0, 2))
    say(f"From {run.final_lives:,} lives. ± is one standard error; < is a 95% upper bound.")
    if choice.comparisons:
        say(f"\nCompared life by life, on {run.final_lives:,} further lives")
    for name, comparison in choice.comparisons.items():
        words = sentences.comparison_in_words(run, name, comparison)
        say(f"- {words} {sentences.handed_on(study, choice, run.named[name])}")
    if choice.inspecting:
        say(f"\n{sentences.inspecting_in_words(study, choice, choice.inspecting)}")
    if choice.speeds:
        say("\nIts figures at each speed of deterioration\n")
        print_table(*sentences.speed_table(study, choice.speeds))
        say("\n".join(sentences.speeds_in_words(study, choice.speeds)))
    if choice.sensitivity:
        _print_sensitivity(run, choice.sensitivity)


def _print_sensitivity(run: "Run", sensitivity: "Sensitivity") -> None:
    from durafront.results.decisions.sensitivity import watched
    from durafront.results.phrases import heading, signed

    names = watched(run.study)
    rows = (
        [
            shift.assumption,
            shift.setting,
            *(signed(shift.changes[name].mean, shift.changes[name].se) for name in names),
        ]
        for shift in sensitivity.shifts
    )
    say("\nThe change in its figures when one assumption moves\n")
    print_table(["Assumption", "Moved", *(heading(run.study, name) for name in names)], rows)
    warn(sensitivity.left_out)
