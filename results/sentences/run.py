"""What a run found, in sentences."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from durafront.problems.sampling.evaluation import Evaluation
from durafront.results.decisions.checking.bounds import bound_of, gaps
from durafront.results.decisions.choosing.choice import benefit_metric
from durafront.results.decisions.choosing.limits import broken_limits
from durafront.results.decisions.comparing.as_good import worse_in
from durafront.results.decisions.comparing.savings import improvements, standing_savings
from durafront.results.phrases import money, noun, quantity, share_in_words
from durafront.results.runs.run import Run, Saving
from durafront.simulator.policies.phrases import listed

from .policy import handed_on, level_in_words, saves_share

_ENDINGS = {
    "enumeration": ", which is every policy in the space",
    "stall": ", until the hypervolume stalled",
    "time limit": ", until the time limit",
    "no new policies": ", until it could find no new one",
}


def search_in_words(run: Run) -> str:
    return (
        f"The search simulated {run.evaluations:,} policies on up to {run.lives:,} lives each"
        f"{_ENDINGS.get(run.stopped_by, '')} ({run.engine} engine, seed {run.seed}). "
        f"The figures come from {run.final_lives:,} fresh lives."
    )


def _saved(run: Run, saving: Saving) -> str:
    amount = money(run.study, saving.amount, se=saving.se)
    text = (
        f"{saving.front_policy} saves {amount} ({share_in_words(saving.share)}) over {saving.named}"
    )
    if saving.long_share is None:
        return f"{text}."
    long_run = saves_share(saving.long_share, saving.long_se, saving.share)
    return f"{text}; over {saving.long_years:,g} years it {long_run}."


def _not_saved(run: Run, named: Evaluation, saving: Saving | None) -> str:
    """Why not, to follow a colon."""
    study = run.study
    if saving is None:
        always = set.intersection(*(set(worse_in(study, item, named)) for item in run.front))
        names = [noun(metric) for name, metric in study.metrics.items() if name in always]
        return f"no policy of the front matches its {listed(names) or level_in_words(study)}."
    if not named.metrics[study.cost].mean:
        return "it costs nothing."
    gap = "about the same"
    if saving.amount < -2 * saving.se and saving.share < -1e-9:
        gap = f"{money(study, -saving.amount, se=saving.se)} more"
    return f"the cheapest policy that does as well, {saving.front_policy}, costs {gap}."


def saving_in_words(run: Run, name: str, saving: Saving | None, beside: bool = True) -> str:
    """What is saved over a named policy. `beside` adds what the two risk and hand on."""
    named = run.named[name]
    if saving and saving.is_claimed:
        ours = next(item for item in run.front if item.name == saving.front_policy)
        text = _saved(run, saving) + f" {handed_on(run.study, ours, named)}" * beside
    else:
        text = f"No saving over {name}: {_not_saved(run, named, saving)}"
    broken = broken_limits(run.study, named)
    return text + f" {name} breaks the limit of {broken}." * bool(broken)


def savings_in_words(run: Run) -> dict[str, str]:
    """By named policy, what the front saves like for like. Those that are cheaper than the front
    only by breaking the same limits share one sentence."""
    savings, breaking = standing_savings(run), defaultdict(list)
    for name, saving in savings.items():
        if saving.amount < 0 and (broken := broken_limits(run.study, run.named[name])):
            breaking[broken].append(name)
    found = {name: saving_in_words(run, name, savings.get(name)) for name in run.named}
    for broken, names in breaking.items():
        verbs = "it costs less, but breaks" if len(names) == 1 else "they cost less, but break"
        words = f"No saving over {listed(names)}: {verbs} the limit of {broken}."
        found |= dict.fromkeys(names, words)
    return found


@dataclass(frozen=True)
class Offer:
    """A way to improve on today's practice, with its policy if the front has one. `beside` says
    what the two risk and hand on."""

    title: str
    policy: Evaluation | None
    words: str
    beside: str = ""


def offers(run: Run) -> list[Offer]:
    """The two choices that a report leads with, or none if no policy is today's practice."""
    found, study = improvements(run), run.study
    if found is None:
        return []
    today, benefit = found.today, benefit_metric(study)
    level = "condition" if benefit.name == "mean_ci" else noun(benefit)
    saving = saving_in_words(run, today.name, standing_savings(run).get(today.name), beside=False)
    gain = f"No policy of the front is better than {today.name} for the same money."
    if better := found.better:
        ours, theirs = (quantity(study, item, benefit.name) for item in (better, today))
        gain = (
            f"{better.name} {'raises' if benefit.better == 'higher' else 'lowers'} the "
            f"{noun(benefit)} from {theirs} to {ours}, for {quantity(study, better, study.cost)}."
        )
    return [
        Offer(title, policy, words, handed_on(run.study, policy, today) if policy else "")
        for title, policy, words in (
            (f"Today's {level} for less money", found.cheaper, saving),
            (f"Today's money for a better {level}", found.better, gain),
        )
    ]


def gap_in_words(run: Run) -> str:
    """How far the front lies from the curve that no policy can beat. Empty if there is none."""
    bound = bound_of(run.study)
    if bound is None or not len(shares := gaps(run, bound)):
        return ""
    return (
        f"Gap to the bound: it lies {np.median(shares):.0%} below the cost of a typical policy of "
        f"the front, and at most {shares.max():.0%} below any. {bound.basis}"
    )
