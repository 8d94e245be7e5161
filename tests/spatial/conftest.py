import numpy as np
import pytest

from durafront.problems.study.study import load_study


@pytest.fixture(scope="session")
def model_of():
    def build(name="li-deck", overrides=None):
        return load_study(name, {"space": {}, "policies": {}, **(overrides or {})}).model

    return build


@pytest.fixture
def lives_of():
    """The outputs of a policy, given by its keys."""

    def run(model, lives=50, **keys):
        paths = model.draw(np.random.SeedSequence(5), lives)
        return model.simulate(paths, model.policy_from(keys))

    return run


@pytest.fixture
def clockwork(model_of):
    """10 m² that all start to corrode after just 10 years, and all spall 5 years later."""

    def build(overrides=None):
        return model_of(
            "eastern-scheldt",
            {
                "horizon": 40,
                "discount_rate": 0,
                "surface.cover_mm": 20,
                "chloride": {"surface": 0, "critical": 1, "diffusion_m2_per_year": 1e-5},
                # The front stands at √(40 t) mm, less a hair so that rounding up gives 10.
                "carbonation": {"co2_kg_per_m3": 0.002000000001, "resistance": 0.0001},
                "degrees": {
                    "corroding": {"initiation": True, "ci": 6},
                    "spalled": {"years_corroding": 5, "ci": 1, "visible": True},
                },
                "costs": {"inspection": 1, "repair_start": 100, "repair_per_m2": 100},
                **(overrides or {}),
            },
        )

    return build
