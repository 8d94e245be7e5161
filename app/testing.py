"""The test that holds a model to the contract. It needs pytest and Hypothesis.

Subclass `ModelContract` in a test file, and name a study that has a policy and a space::

    class TestMyModel(ModelContract):
        source = "study.toml"
"""

import math
import pickle
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies
from numpy.testing import assert_allclose

from .problems.study.space import DecisionSpace, policy_key
from .problems.study.study import Study, StudySource, load_study
from .results.runs.folder import write_study
from .simulator.arrays import Floats
from .simulator.contract.metrics import shared_metrics
from .simulator.contract.model import AnyModel
from .simulator.errors import InputError

__all__ = ["ModelContract"]

_EXAMPLES = settings(
    max_examples=10,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
_CERTAIN: dict[str, Any] = {"uncertainty": {}}


def _varied(study: Study, keys: Mapping[str, Any]) -> Study:
    """Without the space, whose every value would be checked again for each variant."""
    return study.with_overrides({"space": {}, **keys})


class ModelContract:
    """What every model promises. `source` is the study, and `lives` how many to simulate."""

    source: ClassVar[StudySource]
    lives: ClassVar[int] = 40

    @pytest.fixture
    def study(self) -> Study:
        return load_study(self.source)

    def draw(self, model: AnyModel, seed: int = 1, times: int = 1) -> Any:
        return model.draw(np.random.SeedSequence(seed), self.lives * times)

    def simulate(
        self, study: Study, policy: Any, times: int = 1, /, **keys: Any
    ) -> Mapping[str, Floats]:
        model = _varied(study, keys).model
        return model.simulate(self.draw(model, times=times), policy)

    def for_random_policies(self, model: AnyModel, check: Callable[[Any], None]) -> None:
        """Policies as the space gives them, not yet canonical."""
        choices = {item.name: strategies.sampled_from(item.values) for item in model.variables()}
        genes = strategies.fixed_dictionaries(choices)
        _EXAMPLES(given(genes)(lambda chosen: check(model.policy_from(chosen))))()

    def policies(self, model: AnyModel) -> list[Any]:
        random, variables = np.random.default_rng(7), model.variables()
        genes = (
            {item.name: item.values[random.integers(len(item.values))] for item in variables}
            for _ in range(5)
        )
        found = [*model.policies.values(), *map(model.policy_from, genes), model.policy_type()]
        return [*found, *model.calendar_policies()[-40:][:1]]

    def watching(self, study: Study, interval: Any) -> Any:
        """A policy that inspects, and repairs no sooner than at failure."""
        try:
            return _varied(study, {"policies.it": {"interval": interval}}).policy("it")
        except InputError:
            keys = {"interval": interval, "trigger": 0}
            return _varied(study, {"policies.it": keys}).policy("it")

    def test_metrics_are_finite_and_the_parts_of_cost_add_up(self, study: Study) -> None:
        model, paths = study.model, self.draw(study.model)
        assert {metric.name for metric in shared_metrics(0)} <= set(study.metrics)

        def check(policy: Any) -> None:
            lives = model.simulate(paths, policy)
            for metric in study.metrics.values():
                for name in metric.outputs:
                    assert lives[name].shape == (self.lives,), name
                    assert np.isfinite(lives[name]).all(), name
                    assert metric.statistic != "probability" or np.isin(lives[name], (0, 1)).all()
            parts = [lives[name] for name, item in study.metrics.items() if item.part_of_total]
            assert np.min([*parts, lives["handover_cost"]]) >= 0
            assert_allclose(np.sum(parts, axis=0), lives["total_cost"], rtol=1e-9)
            whole_life = lives["total_cost"] + lives["handover_cost"]
            assert_allclose(lives["whole_life_cost"], whole_life, rtol=1e-9)
            assert ((lives["mean_ci"] >= 0) & (lives["mean_ci"] <= 9 + 1e-6)).all()
            sound = lives["failure_probability"] == 0
            assert_allclose(lives["lifetime"][sound], model.years, rtol=1e-6)
            assert (lives["years_failed"][sound] == 0).all()
            assert (lives["lifetime"] + lives["years_failed"] <= model.years * (1 + 1e-6)).all()

        self.for_random_policies(model, check)
        for policy in self.policies(model):
            check(policy)

    def test_a_seed_fixes_the_lives_in_any_process(self, study: Study) -> None:
        model, travelled = study.model, pickle.loads(pickle.dumps(study.model))
        policies, paths = self.policies(model), self.draw(model)

        def conditions(model: AnyModel, paths: Any) -> list[Floats]:
            return [model.simulate(paths, policy)["mean_ci"].copy() for policy in policies]

        first = conditions(model, paths)
        assert np.array_equal(first, conditions(travelled, self.draw(travelled)))
        assert not np.array_equal(first, conditions(model, self.draw(model, seed=2)))
        assert paths.nbytes > 0

    def test_totals_are_the_sums_of_the_lives(self, study: Study) -> None:
        uncertain = {f"uncertainty.{key}": 0.3 for key in ("action_cost", "action_effect")}
        for model in (study.model, study.with_overrides(uncertain).model):
            paths, policies = self.draw(model), self.policies(model)
            wanted = (item for item in model.metrics() if item.is_mean or item.statistic == "ratio")
            every = list(dict.fromkeys(name for metric in wanted for name in metric.outputs))
            rows = [model.simulate(paths, policy) for policy in policies]
            for names in (["mean_ci", "whole_life_cost", "failure_probability"], every):
                sums = [[row[name].sum() for name in names] for row in rows]
                found = model.totals(paths, model.pack(policies), names)
                assert_allclose(found, sums, rtol=1e-5, atol=1e-6)

    def test_the_canonical_form_changes_nothing_and_can_be_written_down(self, study: Study) -> None:
        model, paths, space = study.model, self.draw(study.model), DecisionSpace(study.model)

        def check(policy: Any) -> None:
            canonical = model.canonical(policy)
            assert policy_key(model.canonical(canonical)) == policy_key(canonical)
            assert space.candidate(space.nearest(canonical)).key == policy_key(canonical)
            written = model.policy_type.model_validate(canonical.model_dump(exclude_none=True))
            model.check_policy(written)
            before, after = model.simulate(paths, policy), model.simulate(paths, written)
            for name in ("total_cost", "handover_cost", "mean_ci"):
                assert_allclose(after[name], before[name], atol=1e-9, err_msg=name)

        self.for_random_policies(model, check)

    def test_the_timeline_tells_of_the_same_lives(self, study: Study) -> None:
        model = study.with_overrides({"discount_rate": 0, "uncertainty.action_cost": 0.3}).model
        paths = self.draw(model)
        for policy in self.policies(model)[-4:]:
            lives, timeline = model.simulate(paths, policy), model.timeline(paths, policy)
            assert timeline.ci.shape == (self.lives, math.ceil(model.years) + 1)
            spent = np.sum(list(timeline.spending.values()), axis=(0, 2))
            assert_allclose(spent, lives["total_cost"], rtol=1e-6, atol=1e-6)
            assert_allclose(spent, lives["undiscounted_cost"], rtol=1e-6, atol=1e-6)
            assert_allclose(timeline.ci[:, -1], lives["final_ci"], atol=1e-6)

    @pytest.mark.parametrize("first", [0, 3, "after-interval"])
    def test_one_calendar_and_price_give_one_inspection_cost(
        self, study: Study, first: Any
    ) -> None:
        keys = {"horizon": 50, "discount_rate": 0.03, "first_inspection": first}
        keys["just_inspected"] = False
        years = np.arange(10 if first == "after-interval" else first, 51, 10)
        policy = self.watching(study, 10)
        free, priced = (
            self.simulate(study, policy, **keys, **{"costs.inspection": price}) for price in (0, 7)
        )
        assert_allclose(priced["inspections"], len(years))
        extra = priced["inspection_cost"] - free["inspection_cost"]
        assert_allclose(extra / study.model.extent, 7 * (1.03**-years).sum(), rtol=1e-5)

    def test_an_inspection_just_made_is_not_paid_again(self, study: Study) -> None:
        keys = {"horizon": 25, "just_inspected": True}
        policy = self.watching(study, 10)
        assert_allclose(self.simulate(study, policy, **keys)["inspections"], 2)
        assert_allclose(self.simulate(study, policy, **keys, earliest_work=4)["inspections"], 3)

    def test_waits_can_depend_on_the_condition(self, study: Study) -> None:
        keys = {"horizon": study.model.years, "deterioration_speed": 4, "first_inspection": 0}
        seldom, by_condition, often = (
            self.simulate(study, self.watching(study, interval), **keys)["inspections"].mean()
            for interval in (5, {"9": 5, "other": 1}, 1)
        )
        assert seldom < by_condition < often

    def test_failure_is_priced_by_the_shared_keys(self, study: Study) -> None:
        keys = {"discount_rate": 0, "deterioration_speed": 20, "horizon": study.model.years}
        free, each, yearly = (
            self.simulate(
                study,
                self.watching(study, 10),
                **keys,
                **{"costs.failure": once, "costs.failure_per_year": per_year},
            )
            for once, per_year in ((0, 0), (1000, 0), (0, 10))
        )
        assert (free["failure_cost"] == 0).all()
        assert free["failure_probability"].any()
        assert (each["failure_cost"] >= 1000 * each["failure_probability"] - 1e-6).all()
        for_one = yearly["failure_cost"] / study.model.extent
        assert_allclose(for_one, 10 * yearly["years_failed"], rtol=1e-5, atol=1e-6)

    def test_a_declared_quantity_adds_up_its_amounts(self, study: Study) -> None:
        actions = dict.fromkeys(study.model.action_names(), 100)
        quantity = {"quantities.closed": {"inspection": 1, "actions": actions}}
        for policy in study.model.policies.values():
            lives = self.simulate(study, policy, **quantity)
            work = sum(lives[f"count_{name}"] for name in actions)
            assert_allclose(lives["closed"] / study.model.extent, lives["inspections"] + 100 * work)
            assert (work >= lives["repairs"]).all()

    def test_a_calendar_repairs_without_inspecting(self, study: Study) -> None:
        policy = self.policies(study.model)[-1]
        lives = self.simulate(study, policy, horizon=study.model.years)
        assert not lives["inspections"].any()
        assert not lives["inspection_cost"].any()
        assert lives["repairs"].any() or not study.model.calendar_policies()

    def test_neither_neglect_nor_a_repair_just_past_the_horizon_saves(self, study: Study) -> None:
        keys = {"deterioration_speed": 1, "discount_rate": 0, **_CERTAIN}
        neglect = self.simulate(study, study.model.policy_type(), **keys, horizon=study.model.years)
        assert neglect["handover_cost"].mean() > 0
        model = _varied(study, keys | {"horizon": study.model.years}).model
        paths = self.draw(model)
        for policy in study.model.calendar_policies()[::25][:3]:
            events = model.timeline(paths, policy).events[0]
            year = next(event.year for event in events if event.kind == "action")
            before, after = (
                self.simulate(study, policy, **keys, horizon=year * change)
                for change in (0.999, 1.001)
            )
            jump = after["total_cost"].mean() - before["total_cost"].mean()
            gain = after["whole_life_cost"].mean() - before["whole_life_cost"].mean()
            assert abs(gain) <= 0.1 * jump

    def test_an_uncertain_speed_is_a_mixture_of_known_ones(self, study: Study) -> None:
        policy, horizon = next(iter(study.model.policies.values())), study.model.years
        mixed = {"uncertainty": {"deterioration_speed": 0.8}, "horizon": horizon}
        lives = self.simulate(study, policy, 10, **mixed)
        scores, weights = np.polynomial.hermite_e.hermegauss(7)
        speeds = study.model.deterioration_speed * np.exp(0.8 * scores)
        known = [
            self.simulate(study, policy, 5, deterioration_speed=speed, horizon=horizon, **_CERTAIN)
            for speed in speeds
        ]
        assert known[-1]["mean_ci"].mean() < known[0]["mean_ci"].mean()
        for name in ("mean_ci", "total_cost"):
            expected = np.average([part[name].mean() for part in known], weights=weights)
            spread = np.average([part[name].std() for part in known], weights=weights)
            se = math.hypot(lives[name].std() / 10**0.5, spread / 5**0.5) / self.lives**0.5
            assert abs(lives[name].mean() - expected) <= 4 * se + 1e-9, name

    def test_an_existing_structure_starts_where_it_was_found(self, study: Study) -> None:
        if not study.model.is_one_structure:
            with pytest.raises(InputError, match="initial_ci"):
                study.with_overrides({"initial_ci": 9})
            return
        conditions = list(study.model.conditions())
        ci = conditions[(len(conditions) - 1) // 2]
        for age in ({}, {"initial_age": 35}):
            # With no work at all, since some models replace a failed structure at once.
            model = study.with_overrides({"initial_ci": ci, "earliest_work": 2000, **age}).model
            course = model.timeline(self.draw(model), model.policy_type()).ci
            assert np.abs(course[:, 0] - ci).max() < 1
            assert course[:, -1].mean() < course[:, 0].mean()

    def test_the_resolved_study_reads_back_the_same(self, study: Study, tmp_path: Path) -> None:
        write_study(tmp_path / "again.toml", study)
        again = load_study(tmp_path / "again.toml")
        assert again.resolved() == study.resolved()
        assert DecisionSpace(again.model).variables == DecisionSpace(study.model).variables

    def test_policies_are_put_into_words(self, study: Study) -> None:
        model, policies = study.model, self.policies(study.model)
        distinct = {policy_key(item): item for item in map(model.canonical, policies)}
        assert len(set(map(model.describe, distinct.values()))) == len(distinct)
        assert all(model.instructions(policy) and model.look_for(policy) for policy in policies)
