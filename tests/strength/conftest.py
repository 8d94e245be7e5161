import numpy as np
import pytest

from durafront.simulator.models.strength.model import StrengthModel


@pytest.fixture
def make_model():
    """A steady loss that fails at about 30 years. `loss` and `costs` change single keys."""

    def make(loss=None, costs=None, **keys):
        loss = {"limit": 15, "gamma_rate": 3, "per_year": 0.5} | (loss or {})
        costs = {"replacement": 1, "failure": 4} | (costs or {})
        return StrengthModel.model_validate({"horizon": 100, "loss": loss, "costs": costs} | keys)

    return make


@pytest.fixture
def run():
    """The outputs of a policy, given by its keys, on the same lives at every call."""

    def simulate(model, lives=2000, **policy):
        paths = model.draw(np.random.SeedSequence(7), lives)
        return model.simulate(paths, model.policy_type(**policy))

    return simulate


@pytest.fixture
def agrees():
    """Whether a sample's mean is within four standard errors of a number or another sample's."""

    def check(sample, other):
        variance = sum(np.var(values) / np.size(values) for values in (sample, other))
        return abs(np.mean(sample) - np.mean(other)) <= 4 * np.sqrt(variance) + 1e-9

    return check
