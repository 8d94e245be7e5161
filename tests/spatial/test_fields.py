import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from durafront.simulator.models.spatial.keys.inputs import Random
from durafront.simulator.models.spatial.keys.parameters import Surface
from durafront.simulator.models.spatial.lives.fields import Sampler, axis_factor

SURFACE = Surface(length_m=6, width_m=2, columns=8, rows=4, cover_mm=50)


def sample(lives, **keys):
    return Sampler(SURFACE, np.random.SeedSequence(3), lives)(Random(**keys), "any")


@pytest.mark.parametrize("spacing", [1e-6, 0.005, 0.3, 1, 1e300])
def test_a_factor_restores_the_correlation_even_where_that_is_singular(spacing):
    factor = axis_factor(100, spacing)
    distances = np.subtract.outer(np.arange(100), np.arange(100)) * min(spacing, 1e3)
    np.testing.assert_allclose(factor.T @ factor, np.exp(-(distances**2)), atol=1e-7)


@pytest.mark.parametrize(("rho0", "d_m"), [(0, 2), (0.5, 2), (0.3, 0.5), (0, 50)])
def test_fields_have_the_stated_correlation(rho0, d_m):
    values = sample(40_000, mean=60, sd=10, d_m=d_m, rho0=rho0)
    y, x = (axis.ravel() for axis in np.mgrid[0:2:0.5, 0:6:0.75])
    distances = np.hypot(np.subtract.outer(x, x), np.subtract.outer(y, y))
    expected = rho0 + (1 - rho0) * np.exp(-((distances / d_m) ** 2))
    np.testing.assert_allclose(np.corrcoef(values.T), expected, atol=0.02)
    np.testing.assert_allclose(values.std(axis=0), 10, rtol=0.02)


@pytest.mark.parametrize("rho0", [0, 0.5])
def test_independent_elements_share_only_rho0(rho0):
    values = sample(40_000, mean=0, sd=1, independent=True, rho0=rho0)
    np.testing.assert_allclose(np.corrcoef(values.T), rho0 + (1 - rho0) * np.eye(32), atol=0.02)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"mean": 3, "sd": 2}, stats.norm(3, 2)),
        ({"distribution": "uniform", "min": -1, "max": 4}, stats.uniform(-1, 5)),
        ({"distribution": "lognormal"}, stats.lognorm(0.5, scale=30)),
        ({"distribution": "beta"}, stats.beta(2, 5)),
        ({"distribution": "beta", "min": 2, "max": 6}, stats.beta(3, 1.5, 2, 4)),
    ],
)
def test_distributions_match_scipy(keys, expected):
    if keys.get("distribution") != "uniform":
        keys = {"mean": float(expected.mean()), "sd": float(expected.std()), **keys}
    scores = np.linspace(-3, 3, 13)
    np.testing.assert_allclose(
        Random(**keys).from_scores(scores), expected.ppf(stats.norm.cdf(scores)), atol=1e-9
    )


def test_full_correlation_is_one_element(model_of, lives_of):
    full = model_of("li-deck", {"surface.cover_mm.rho0": 1, "chloride.surface.rho0": 1})
    one = model_of(
        "li-deck",
        {
            "surface.columns": 1,
            "surface.rows": 1,
            "surface.cover_mm": {"mean": 60, "sd": 9.7},
            "chloride.surface": {"mean": 1.7, "sd": 0.425},
        },
    )
    policy = {"interval": 3, "trigger": "corroding", "share": 0.2, "extent": "around"}
    many, single = lives_of(full, 300, **policy), lives_of(one, 300, **policy)
    assert many["repairs"].max() > 1
    for name, values in many.items():
        np.testing.assert_allclose(values, single[name], err_msg=name)


def test_changing_one_input_leaves_the_draws_of_the_others(model_of, lives_of):
    changed = model_of("eastern-scheldt", {"corrosion.wetness": 0.9})
    before, after = lives_of(model_of("eastern-scheldt")), lives_of(changed)
    assert np.array_equal(before["first_initiation"], after["first_initiation"])
    assert after["damage"].sum() > before["damage"].sum()


def test_fields_are_the_same_to_the_bit_with_any_number_of_blas_threads():
    script = """
import hashlib, numpy as np
from durafront.simulator.models.spatial.keys.inputs import Random
from durafront.simulator.models.spatial.keys.parameters import Surface
from durafront.simulator.models.spatial.lives.fields import Sampler
surface = Surface(length_m=90, width_m=90, columns=200, rows=200, cover_mm=50)
field = Sampler(surface, np.random.SeedSequence(1), 2)(Random(mean=1, sd=1, d_m=1), "any")
print(hashlib.sha256(field.tobytes()).hexdigest())
"""
    digests = {
        subprocess.check_output(
            [sys.executable, "-c", script],
            env=os.environ | {"OPENBLAS_NUM_THREADS": count, "OMP_NUM_THREADS": count},
        )
        for count in ("1", "2")
    }
    assert len(digests) == 1


def test_a_chunk_of_a_large_grid_takes_little_memory(model_of):
    model = model_of("li-deck", {"surface.columns": 100, "surface.rows": 100})
    policy = model.policy_from({"interval": 1, "trigger": 6, "share": 0.2, "extent": "around"})
    model.simulate(model.draw(np.random.SeedSequence(1), 2), policy)
    tracemalloc.start()
    paths = model.draw(np.random.SeedSequence(1), model.chunk_lives())
    repairs = model.simulate(paths, policy)["repairs"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert repairs.any()
    assert paths.nbytes < peak < 150 * 2**20
