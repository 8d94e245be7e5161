"""`gamma-inspection`: time to the same standard error, beside RePyability.

A rate is 1 / (CPU seconds × squared standard error) of the 100-year cost of the policy `threshold`.
Ours includes drawing the paths and estimating every metric. RePyability's compiled engine and its
conditional estimator refuse this policy, so its rate is the best of its other modes.
"""

import math
import time

from durafront.problems.sampling.evaluation import evaluate_named
from durafront.problems.sampling.sample import Sample
from durafront.problems.study.study import Study, load_study

OUR_LIVES, THEIR_LIVES = 200_000, 300
THEIR_MODES = (
    {"control_variate": False},
    {"control_variate": False, "antithetic": True},
    {"control_variate": True},
)

# The mean, its standard error, and CPU seconds.
Timed = tuple[float, float, float]


def _ours(study: Study, lives: int) -> Timed:
    start = time.process_time()
    cost = evaluate_named(Sample(study, lives), ["threshold"])["threshold"].metrics["total_cost"]
    return cost.mean, cost.se, time.process_time() - start


def _theirs(study: Study, lives: int, seed: int, mode: dict[str, bool]) -> Timed:
    from repyability import RepairableRBD
    from surpyval.degradation.process_models import GammaProcessModel

    loss, costs, policy = study.model.loss, study.model.costs, study.policy("threshold")
    part = {
        "reliability": GammaProcessModel(
            loss.gamma_rate * loss.per_year, loss.gamma_rate, loss.limit
        ),
        "repairability": "instant",
        "repair_cost": costs.replacement + costs.failure,
        "preventive": {
            "policy": "condition",
            "interval": policy.interval,
            "level": policy.level,
            "cost": costs.replacement,
        },
    }
    system = RepairableRBD([("in", "part"), ("part", "out")], {"part": part})
    start = time.process_time()
    cost = system.cost(study.model.years, mc_samples=lives, seed=seed, **mode).mean_interval()
    return cost.estimate, cost.standard_error, time.process_time() - start


def _rate(run: Timed) -> float:
    return 1 / (run[2] * run[1] ** 2)


def measure() -> dict[str, float]:
    # RePyability leaves out an inspection due exactly at the horizon, so both stop just short.
    study = load_study("gamma-inspection", {"horizon": 100 - 1e-6})
    _ours(study, 100)
    _theirs(study, 4, 0, THEIR_MODES[-1])
    ours = _ours(study, OUR_LIVES)
    theirs = [_theirs(study, THEIR_LIVES, seed, mode) for seed, mode in enumerate(THEIR_MODES, 1)]
    mean = sum(run[0] for run in theirs) / len(theirs)
    se = math.hypot(*(run[1] for run in theirs)) / len(theirs)
    if abs(mean - ours[0]) > 4 * math.hypot(se, ours[1]):
        raise RuntimeError(
            f"The two do not estimate the same cost: {ours[0]:.3f} ± {ours[1]:.3f} here, and "
            f"{mean:.3f} ± {se:.3f} by RePyability."
        )
    return {"ours": _rate(ours), "baseline": max(map(_rate, theirs))}


if __name__ == "__main__":
    rates = measure()
    print(f"{rates['ours'] / rates['baseline']:,.0f} times RePyability: {rates}")
