"""Three-phase lives a second on one core: the compiled replay beside NumPy stepping."""

import time
from functools import cache
from typing import Any

import numpy as np

import durafront
from durafront.optimize.search.generations import Search
from durafront.problems.sampling.sample import Sample, Stream

LIVES, STEP_YEARS = 4000, 0.25
# Only inspections and the cost up to the horizon, which is all that the NumPy version knows.
AS_IN_THE_PAPER = {
    "objectives": ["total_cost", "mean_ci"],
    "constraints": {},
    "space": {"trigger": {"min": 0, "max": 9}, "interval_by_ci": {"min": 1, "max": 40}},
}


def numpy_lives(model: Any, policy: Any, random: np.random.Generator) -> tuple[float, float]:
    """Mean cost and CI, as a researcher would write it: all lives at once, and nothing that the
    2015 paper does not need. The package's own stepping engine does more, and is slower."""
    phases = model.phases.in_order()
    laws = np.array(
        [
            [
                *(phase.cause.centre, phase.cause.width, phase.cause.slope, phase.cause.intercept),
                *(phase.effect.decay, phase.effect.slope, phase.effect.intercept),
                STEP_YEARS / phase.years_per_unit,
                phase.cause.scale,
                phase.effect.scale * (-1 if phase.theta_falls else 1),
            ]
            for phase in phases
        ]
    ).T
    low, high = np.array([np.broadcast_to(phase.threshold, 2) for phase in phases]).T
    starts = np.array([[0, phases[0].theta_start], *([p.theta_start, 0] for p in phases[1:])]).T
    waits = np.array([round((policy.wait(ci) or 1) / STEP_YEARS) for ci in range(10)])
    repair, inspection = model.book.setting["cost"], model.rules([policy])[0]["price"]
    phase, known, due = np.zeros((3, LIVES), np.intp)
    cause, effect, threshold, cost, area = np.zeros((5, LIVES))
    ci, law = np.full(LIVES, 9), np.empty((len(laws), LIVES))

    def enter(who: Any, index: Any) -> None:
        phase[who], ci[who] = index, 9 - 3 * index
        law[:, who], (cause[who], effect[who]) = laws[:, phase[who]], starts[:, phase[who]]
        threshold[who] = random.uniform(low[phase[who]], high[phase[who]])

    enter(np.arange(LIVES), 0)
    steps = round(model.years / STEP_YEARS)
    for step in range(steps + 1):
        who = np.flatnonzero(due == step)
        if len(who):
            cost[who] += inspection[known[who], phase[who]]
            mended = who[(ci[who] <= policy.trigger) & (step > 0)]
            cost[mended] += repair[phase[mended]]
            enter(mended, 0)
            known[who], due[who] = phase[who], step + waits[ci[who]]
        if step == steps:
            break
        centre, width, slope, base, decay, gain, offset, tau, cause_scale, effect_scale = law
        shape = (slope * effect + base) * np.exp(-((cause - centre) ** 2) / width)
        rise = random.standard_gamma(shape * tau) * cause_scale
        shape = (gain * (cause + rise / 2) + offset) * np.exp(-decay * effect)
        cause += rise
        effect += random.standard_gamma(shape * tau) * effect_scale
        share = np.where(phase == 0, cause, effect) / threshold
        area += ci
        ci[:] = 9 - 3 * phase - np.minimum(3 * share * share, 3).astype(np.intp)
        moved = np.flatnonzero((share >= 1) & (phase < 2))
        enter(moved, phase[moved] + 1)
    return float(cost.mean()), float(area.mean() / steps)


def generation(name: str, overrides: dict[str, Any] | None = None) -> tuple[Sample, list[Any]]:
    """The policies of the 30th generation of a study's search, and that search's lives."""
    sample = Sample(durafront.load_study(name, overrides), LIVES, Stream.SEARCH)
    search = Search(sample)
    entries = [search.step() for _ in range(30)]
    return sample, [search.space.candidate(codes).policy for codes in entries[-1].codes]


def _rate(sample: Sample, policies: list[Any], rounds: int) -> float:
    started = time.process_time()
    for _ in range(rounds):
        sample.values(policies, sample.study.objectives)
    return rounds * len(policies) * LIVES / (time.process_time() - started)


@cache
def measure() -> dict[str, float]:
    sample, policies = generation("elhajj-2015", AS_IN_THE_PAPER)
    ours, some = _rate(sample, policies, 50), policies[::10]
    random, started = np.random.default_rng(1), time.process_time()
    theirs = [numpy_lives(sample.study.model, policy, random) for policy in some]
    baseline = len(some) * LIVES / (time.process_time() - started)
    np.testing.assert_allclose(theirs, sample.values(some, sample.study.objectives), rtol=0.04)
    return {"ours": ours, "baseline": baseline, "harbour": _rate(*generation("harbour"), 3)}
