"""The compiled crossing times against the gamma process in closed form."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from durafront.simulator.models.strength.gamma.crossings import LIFE, crossing_years
from durafront.simulator.models.strength.gamma.process import GammaProcess

STANDARD = GammaProcess.power_law(1.0, 1.0, 1.0)


def crossings(levels, process=STANDARD, lives=20_000, cycles=1):
    """The levels are those of the standard process, whose rate is 1."""
    drawn = np.zeros(lives, LIFE)
    drawn["key"], drawn["rate"] = np.random.PCG64(3).random_raw(lives), 1
    drawn["per_shape"], drawn["power"] = 1 / process.rate, 1 / process.exponent
    drawn["first_pace"] = drawn["later_pace"] = 1 / process.speed
    return crossing_years(drawn, cycles, np.array(levels, dtype=float), process.clock)


@pytest.mark.parametrize("level", [1e-4, 0.3, 2.0, 45.0, 1300.0])
def test_a_crossing_time_has_the_incomplete_gamma_distribution(level):
    ages = crossings([level])[:, 0, 0]
    assert stats.kstest(ages, lambda shape: special.gammaincc(shape, level)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("process", "mean"),
    [
        (GammaProcess.power_law(2.0, 1.5, 0.5), lambda age: 1.5 * age**0.5),
        (GammaProcess.power_law(2.0, 0.02, 2.0).at_speed(3), lambda age: 0.02 * (3 * age) ** 2),
        (
            GammaProcess.through(2.0, np.array([5.0, 9, 20, 22]), np.array([0.0, 4, 4, 6])),
            lambda age: np.clip(age - 5, 1e-300, 4) + np.maximum(age - 20, 0),
        ),
    ],
)
def test_each_kind_of_mean_gives_its_chance_of_failure(process, mean):
    ages = crossings([2.0 * 5], process)[:, 0, 0]

    def chance(age):
        return stats.gamma.sf(5, 2 * mean(age), scale=1 / 2)

    assert stats.kstest(ages, chance).pvalue > 1e-3
    assert process.chance_beyond(ages, 5) == pytest.approx(chance(ages), abs=1e-12)
    assert mean(process.age_at_mean(5)) == pytest.approx(5)


def test_two_close_levels_are_passed_with_the_right_dependence(agrees):
    """Both mostly fall inside one unit of shape, where only the jumps tell them apart."""
    low, high = crossings([0.4, 0.9], lives=100_000)[:, 0].T
    between, _ = integrate.quad(
        lambda loss: stats.gamma.pdf(loss, 0.6) * stats.gamma.sf(0.9 - loss, 0.3), 0, 0.4
    )
    assert agrees((low > 0.6) & (high <= 0.9), between)
    assert np.all(low <= high)


def test_a_path_is_the_same_whichever_levels_are_asked_of_it():
    alone = crossings([700.0], lives=300, cycles=3)[..., 0]
    among = crossings([0.0, 1.0, 650.0, 700.0], lives=300, cycles=3)[..., 3]
    assert np.array_equal(alone, among)


def test_cycles_and_lives_are_independent():
    ages = crossings([5.0], cycles=2)[..., 0]
    for first, second in [(ages[:, 0], ages[:, 1]), (ages[1:, 0], ages[:-1, 1])]:
        assert abs(np.corrcoef(first, second)[0, 1]) < 4 / np.sqrt(len(ages))


def test_a_mean_that_stops_growing_may_never_fail(agrees):
    process = GammaProcess.through(1.0, np.array([10.0, 20]), np.array([4.0, 4]))
    assert agrees(np.isinf(crossings([5.0], process)), stats.gamma.cdf(5, 4))
    assert process.age_at_mean(5) == np.inf


def test_the_reliability_index_is_the_normal_quantile_of_survival():
    index = STANDARD.reliability_index(np.array([1.0]), 3.0)
    assert index == pytest.approx(stats.norm.isf(np.exp(-3)))
