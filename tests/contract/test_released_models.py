"""Models written for release 0.1 keep working, whatever they import, override or call.

This file uses nothing newer than that release, and passes on it too. Leave its imports as they are.
"""

import functools
import importlib
import inspect
import math
import threading
import tomllib
from collections import defaultdict
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np
import pytest

import durafront
from durafront.simulator import by_condition
from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.metrics import COST, Metric
from durafront.simulator.model import Model
from durafront.simulator.money import present_value
from durafront.simulator.outputs import OUTCOMES
from durafront.simulator.record import Particles
from durafront.simulator.rows import Column, RowsOfFile, TableFile
from durafront.simulator.schedule import recurring, whole_years
from durafront.simulator.schema import Table, some_names, suggestion
from durafront.simulator.stages.schema import Policy as StagePolicy
from durafront.simulator.timeline import Curves, Event, Timeline

RELEASED = tomllib.loads(Path(__file__).with_name("released.toml").read_text("utf-8"))
MEMBERS = {
    "Model": RELEASED["members"]["Model"],
    "StageModel": RELEASED["members"]["Model"] + RELEASED["members"]["StageModel"],
}


class Policy(Table):
    interval: by_condition.Waits | None = None
    trigger: int | None = None
    repair_every: float | None = None
    paint: str | None = None


class Paths(NamedTuple):
    pace: np.ndarray
    start: np.ndarray
    nbytes: int = 1


class Wearing(Particles):
    def __init__(self, model, random, count):
        self.traits, self.lost = model.uncertainty.draw(random, count), np.zeros(count)

    @property
    def ci(self):
        return np.maximum(9 - self.lost, 0).round().astype(int)

    def advance(self, years):
        self.lost += self.traits.speed * years / 5

    def work(self, action):
        self.lost[:] = 0

    def keep(self, chosen):
        self.traits, self.lost = self.traits.take(chosen), self.lost[chosen]

    def place(self, ci, measured):
        self.lost[:] = 9 - ci


class Pier(Model[Policy, Paths]):
    """It loses a CI in about five years, and is renewed at a visit that finds the trigger."""

    policy_type = Policy
    calendar_keys = ("paint",)
    variable_units: ClassVar = {"trigger": "marks"}
    renamed_keys: ClassVar = {"costs.look": "costs.inspection"}
    table_files: ClassVar = {"piles": TableFile((Column("unit", required=True),), 10)}

    piles: RowsOfFile | None = None

    @functools.cached_property
    def belief(self):
        return self.believe(functools.partial(Wearing, self), np.eye(10), count=500)

    def draw(self, seed, lives):
        traits, start = self.traits(seed, lives), np.zeros(lives)
        if self.belief:
            today, chosen = self.belief.particles, self.belief.pick(self.start_random(seed), lives)
            traits, start = today.traits.take(chosen), today.lost[chosen]
        return Paths(traits.speed * self.deterioration_speed / 5, start)

    def timeline(self, paths, policy):
        years, lost = whole_years(self.years), paths.start
        wait = policy.repair_every or by_condition.wait_at(policy.interval, 9)
        first = self.first_visit(wait) if policy.interval else wait
        visits, trigger = recurring(first, wait, self.years), policy.trigger or 9
        ci, looks, work = np.zeros((3, len(lost), len(years)))
        for column, year in enumerate(years):
            renewed = (year in visits) & (9 - lost <= trigger)
            looks[:, column] = self.costs.inspection * (year in visits and bool(policy.interval))
            work[:, column], lost = 100 * renewed, lost * ~renewed
            ci[:, column], lost = np.maximum(9 - lost, 0), lost + paths.pace
        events = [[Event(year, "action", "renew") for year in years[row > 0]] for row in work[:40]]
        return Timeline(ci, {"inspection": looks, "maintenance": work, "failure": 0 * work}, events)

    def outcomes(self, paths, policy):
        life = self.timeline(paths, policy)
        looks, work = life.spending["inspection"], life.spending["maintenance"]
        years = whole_years(self.years)
        worth = present_value(self.force, years, years + 1)
        return dict.fromkeys(OUTCOMES, np.zeros(len(work))) | {
            "inspection_cost": looks @ worth,
            "maintenance_cost": work @ worth,
            "mean_ci": life.ci.mean(axis=1),
            "final_ci": life.ci[:, -1],
            "count_renew": (work > 0).sum(axis=1),
            "dearest_year": work.max(axis=1),
        }

    def action_names(self):
        return ["renew"]

    def own_metrics(self):
        return [Metric("dearest_year", "Dearest year", COST)]

    def check_policy(self, policy):
        if policy.paint not in (None, "red", "grey"):
            raise KeyMistakeError("paint", suggestion(policy.paint, ["red", "grey"]))

    def calendar_policies(self):
        return [Policy(repair_every=years) for years in by_condition.calendar_years(self.years)]

    def describe(self, policy):
        return some_names([f"{key} {value}" for key, value in policy if value]) or "Nothing"

    def instructions(self, policy):
        waits = by_condition.waits_in_words(policy.interval or policy.repair_every or math.inf)
        return [f"Go {waits}, and renew at {by_condition.span_in_words([policy.trigger or 9, 0])}."]

    def exhibits(self, paths, policy):
        years = whole_years(self.years)
        return [Curves("wear", "Wear", "Year", "CIs lost", years, {"Typical": years / 5})]


class Steady(durafront.StageModel):
    def stays(self, random, count):
        return random.gamma(4, 1, (count, 9))


SHARED_KEYS = {
    "horizon": 30,
    "costs": {"inspection": 1},
    "uncertainty": {"deterioration_speed": 0.3},
    "policies": {"usual": {"interval": 5, "trigger": 4}},
    "space": {"interval": [3, 5], "trigger": [4, 6], "repair_every": [10, 20]},
}
STAGE_KEYS = SHARED_KEYS | {
    "actions": {"patch": {"cost": 20, "restores_to": 7}, "rebuild": {"cost": 100}},
    "space": SHARED_KEYS["space"] | {"action": ["patch", "rebuild"], "action_7": ["rebuild"]},
}


def name_of(member):
    return member.partition("(")[0]


def overriding(base, members):
    """A subclass that overrides every member, and what it finds: by member, those that ran inside
    it. Every member that ran at all is listed under ""."""
    called_by, running = defaultdict(set), defaultdict(list)

    def override(name, is_method):
        def member(self, *arguments, **named):
            callers = running[threading.get_ident()]
            for caller in ("", *callers):
                called_by[caller].add(name)
            callers.append(name)
            try:
                found = getattr(super(subclass, self), name)
                found = found(*arguments, **named) if is_method else found
                return iter(list(found)) if inspect.isgenerator(found) else found
            finally:
                callers.pop()

        return member if is_method else property(member)

    body = {name_of(member): override(name_of(member), "(" in member) for member in members}
    subclass = type(base)(base.__name__, (base,), body | {"__module__": __name__})
    return subclass, called_by


def call_every_member(build, members):
    """Each on a model that has worked nothing out yet, new and existing."""
    for start in ({}, {"initial_ci": 6, "initial_age": 15, "first_inspection": "after-interval"}):
        model, seed = build(start), np.random.SeedSequence(1)
        paths, usual = model.draw(seed, 4), model.policies["usual"]
        arguments = {"seed": seed, "lives": 4, "paths": paths, "policies": [usual], "wait": 5}
        arguments |= {"packed": [usual], "names": ["mean_ci"], "outputs": ["total_cost"]}
        arguments |= {"genes": {"interval": 3, "trigger": 4}, "cost": "total_cost", "score": 1}
        arguments |= {"goals": [], "means": {}, "other": model, "traits": model.traits(seed, 4)}
        arguments |= {"random": np.random.default_rng(0), "count": 4, "rule": (None,) * 10}
        for policy in (usual, model.calendar_policies()[0]):
            for member in members:
                wanted = member.partition("(")[2].strip(")").split(", ") if "(" in member else None
                given = arguments | {"policy": policy}
                # The others run inside these.
                if not member.startswith(("_", "believe(")):
                    found = getattr(build(start), name_of(member))
                    if wanted is not None:
                        found(**{name: given[name] for name in wanted if name})


def load(folder, name, model, keys):
    durafront.register_model(name, model)
    file = folder / "study.toml"
    file.write_text(f'format_version = 1\nmodel = "{name}"\ncurrent_practice = "usual"\n')
    return durafront.load_study(file, keys)


@pytest.fixture(autouse=True)
def forget_the_models(monkeypatch):
    monkeypatch.setattr(f"{durafront.register_model.__module__}._registered", {})


@pytest.mark.parametrize("module", RELEASED["modules"])
def test_a_released_module_has_its_names(module):
    found = importlib.import_module(f"durafront.simulator.{module}")
    assert not set(RELEASED["modules"][module]) - set(dir(found))


def test_a_module_that_never_was_is_still_missing():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("durafront.simulator.stages.nothing")


@pytest.mark.parametrize("kind", MEMBERS)
def test_the_members_keep_their_signatures(kind):
    def written(name):
        member = inspect.getattr_static(getattr(durafront, kind), name)
        if isinstance(member, property | functools.cached_property):
            return name
        _, *parameters = inspect.signature(member).parameters.values()
        return f"{name}({', '.join(str(it.replace(annotation=it.empty)) for it in parameters)})"

    assert [written(name_of(member)) for member in MEMBERS[kind]] == MEMBERS[kind]
    declared = {*RELEASED["class_variables"]["Model"], *RELEASED["class_variables"][kind]}
    assert declared <= getattr(durafront, kind).__class_vars__


def test_no_more_has_to_be_written():
    written = {"draw", "outcomes", "timeline", "describe", "instructions"}
    assert durafront.Model.__abstractmethods__ == written
    assert durafront.StageModel.__abstractmethods__ == {"stays"}


@pytest.mark.parametrize(
    ("kind", "base", "keys"), [("Model", Pier, SHARED_KEYS), ("StageModel", Steady, STAGE_KEYS)]
)
def test_each_member_still_goes_through_the_overrides_of_the_others(kind, base, keys):
    subclass, called_by = overriding(base, MEMBERS[kind])
    call_every_member(lambda start: subclass.model_validate(keys | start), MEMBERS[kind])
    assert called_by[""] == set(map(name_of, MEMBERS[kind]))
    bypassed = {
        name: set(calls) - called_by[name] for name, calls in RELEASED["calls"][kind].items()
    }
    assert not {name: calls for name, calls in bypassed.items() if calls}


def test_the_commands_go_through_every_override(tmp_path, with_pictures):
    subclass, called_by = overriding(Pier, MEMBERS["Model"])
    search = {"search": {"population": 8, "generations": 2, "lives": 20, "final_lives": 40}}
    study = load(tmp_path, "pier", subclass, SHARED_KEYS | search)
    run = durafront.find_front(study, tmp_path / "run")
    assert durafront.pick(run).instructions[0].startswith("Go every ")
    assert run.front[-1].metrics["dearest_year"].mean == 100
    assert "wear" in durafront.plot(run, kind="wear")
    (history := tmp_path / "history.csv").write_text("age,rating\n15,6\n30,3\n")
    assert durafront.advise(run, "usual", history=history, age=30).action == "renew"
    # Only a model's own code asks for this one.
    assert set(map(name_of, MEMBERS["Model"])) - called_by[""] == {"first_visit_is_free"}


def test_class_variables_take_effect(tmp_path):
    (tmp_path / "piles.csv").write_text("unit,depth\nnorth,4\nsouth,6\n")
    keys = SHARED_KEYS | {"costs": {"look": 7}, "piles": str(tmp_path / "piles.csv")}
    model = load(tmp_path, "pier", Pier, keys).model
    assert (model.costs.inspection, model.piles.texts("unit")) == (7, ["north", "south"])
    assert [item.unit for item in model.variables()] == ["years", "marks", "years", ""]
    genes = {"strategy": "calendar", "repair_every": 10, "trigger": 4, "paint": "red"}
    assert model.policy_from(genes) == Policy(repair_every=10, paint="red")


def test_a_stage_model_takes_rules_and_a_policy_of_its_own(tmp_path):
    class Careful(StagePolicy):
        margin: int = 0

    class Own(Steady):
        policy_type = Careful
        has_memory = False
        policies: dict[str, Careful]

        def policy_from(self, genes):
            shared = super().policy_from({k: v for k, v in genes.items() if k != "margin"})
            return Careful(**shared.model_dump(), margin=genes["margin"])

        def rule(self, policy):
            if policy.trigger is not None:
                policy = policy.model_copy(update={"trigger": policy.trigger + policy.margin})
            return super().rule(policy)

    keys = STAGE_KEYS | {"space": {"interval": 5, "trigger": 4, "margin": [0, 2]}}
    model = load(tmp_path, "own", Own, keys).model
    policy = model.policy_from({"interval": 5, "trigger": 4, "margin": 2})
    assert model.describe(policy) == "Inspect every 5 years; patch at CI 6 or worse"
    paths, plain = model.draw(np.random.SeedSequence(1), 20), Careful(interval=5, trigger=6)
    assert paths.stays.size == 0
    assert np.array_equal(*(model.simulate(paths, it)["total_cost"] for it in (policy, plain)))


def test_a_copy_of_a_model_has_its_own_space():
    model = Pier.model_validate(SHARED_KEYS)
    assert len(model.variables()) == 4
    assert len(model.model_copy(update={"space": {"interval": 1}}).variables()) == 1
