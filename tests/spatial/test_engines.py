"""The kernel against the stepping engine, and against a simulation that shares only its draws."""

from collections import Counter

import numpy as np
import pytest
from scipy.ndimage import binary_dilation
from scipy.special import erfc

from durafront.simulator.models.spatial.engine.outputs import setting_for
from durafront.simulator.models.spatial.engine.replay import reached_at
from durafront.simulator.models.spatial.lives.fields import Sampler

SPACE = {
    "strategy": ["inspection"] * 7 + ["calendar"],
    "repair_every": [9, 31.5, 100],
    "interval": [0.3, 1, 2.5, 7],
    "interval_9": [None, None, None, 12, 3],
    "interval_7": [None, None, None, None, 0.5, "none"],
    "action_9": [None] * 10 + ["coat"],
    "action_8": [None] * 8 + ["coat", "damaged"],
    "action_6": [None] * 5 + ["around", "all"],
    "share": ["none", 0, 0.02, 0.1, 0.3, 1],
    "extent": ["damaged", "along-bar", "around", "all"],
    "test": ["none", "cover", "chloride", "both"],
    "most_repairs": ["none", "none", 2],
    "coating_share": ["none", "none", 0, 0.05],
    "coating_interval": ["none", "none", 5, 12.5],
    "first_year": [0, 20],
    "last_year": ["none", 45],
    "cover_mm": ["none", 35],
}
PRICED = ("inspection", "repair_start", "repair_per_m2", "repair_per_element", "cover_test")
PRICED += ("chloride_test", "coating_per_m2", "user_per_closure", "user_per_m2", "failure")
PRICED += ("failure_per_year", "construction", "cover_per_mm")
EVERYTHING = {
    "costs": {name: 7 + 3 * place for place, name in enumerate(PRICED)},
    "tests": {"cover_below_mm": 45, "chloride_above": 0.4},
    "damage.failure_share": 0.1,
    "deterioration_speed": 1.5,
    "uncertainty": {"deterioration_speed": 0.5, "action_cost": 0.3, "action_effect": 0.4},
}
RECORD = [{"age": 18, "action": "coating"}, {"age": 20, "action": "repair"}]
EXISTING = {"initial_age": 24, "initial_ci": 7, "record": RECORD, "just_inspected": True}
SMALL = {"surface.columns": 8, "surface.rows": 6}
# With these, `yearly.py` takes most policies.
WHOLE_YEARS = {"uncertainty.action_effect": 0, "coating": {"ingress_speed": 0.5}}
WHOLE_SPACE = {
    "interval": [1, 2, 7],
    "interval_9": [3, 12, 12, 200],
    "interval_7": [None, None, 1, "none"],
    "action_9": [None] * 10 + ["all"],
    "action_8": [None] * 8 + ["damaged"],
    "coating_share": ["none"],
    "coating_interval": ["none"],
}
NEW = {"initial_age": 0, "initial_measured": {}, "just_inspected": False, "horizon": 60}
HANDED_OVER = ("handover_cost", "whole_life_cost")
CASES = [
    ("li-deck", {"horizon": 57.3, "coating": {"ingress_speed": 0.852}}),
    ("li-deck", {"surface.columns": 63, "surface.rows": 3, "discount_rate": 0}),
    ("li-deck", {"surface.columns": 130, "surface.rows": 3, "inspection.detection": 0.7}),
    ("li-deck", {"surface.columns": 1, "surface.rows": 70, "earliest_work": 16}),
    ("li-deck", {"surface.columns": 8, "surface.rows": 4, **EXISTING}),
    ("wilpsedijk", {"first_inspection": 0, "uncertainty.deterioration_speed": 3}),
    ("tomakomai", {"surface.columns": 9, "surface.rows": 8}),
    ("li-deck", {"surface.columns": 70, "surface.rows": 3, **WHOLE_YEARS}),
    ("wilpsedijk", {"first_inspection": 0, "horizon": 54, **WHOLE_YEARS}),
    ("tomakomai", {"surface.columns": 9, "surface.rows": 8, **WHOLE_YEARS}),
    ("car-park", {"record": RECORD, **SMALL}),
    ("car-park", {"concrete.method": "life-365", "concrete.binder": "fly-ash", **SMALL, **NEW}),
]


def pick(random, values):
    return values[random.integers(len(values))]


@pytest.fixture(params=range(len(CASES)), scope="module")
def case(request, model_of):
    """Both engines, some lives, and random policies that use every key."""
    name, overrides = CASES[request.param]
    overrides = EVERYTHING | {"coating": {"ingress_speed": 0.3, "lasts_years": 9}} | overrides
    model, plain = (model_of(name, overrides | {"engine": e}) for e in ("auto", "stepping"))
    assert (model.engine_name, plain.engine_name) == ("replay", "stepping")
    visible = [name for name, degree in model.degrees.items() if degree.is_visible]
    random = np.random.default_rng(request.param)
    is_whole = WHOLE_YEARS.items() <= overrides.items()
    space = SPACE | {"trigger": visible} | (WHOLE_SPACE if is_whole else {})
    rows = ({key: pick(random, values) for key, values in space.items()} for _ in range(25))
    policies = [model.policy_from({k: v for k, v in row.items() if v is not None}) for row in rows]
    paths = model.draw(np.random.SeedSequence(request.param), 25)
    if is_whole:
        assert paths.by_cover[None].years.size
        assert sum(batch.rules["in_whole_years"].sum() for batch in model.pack(policies)) >= 10
    return model, plain, paths, policies


def test_the_engines_agree_on_every_life(case):
    model, plain, paths, policies = case
    seen = set()
    for policy in policies:
        ours, theirs = model.simulate(paths, policy), plain.simulate(paths, policy)
        for name, values in ours.items():
            # The kernel adds up the lives left in single precision.
            close = {"rtol": 1e-5, "atol": 0.01} if name in HANDED_OVER else {"rtol": 1e-9}
            np.testing.assert_allclose(values, theirs[name], **close, err_msg=f"{name} {policy}")
        seen |= {name for name, values in ours.items() if values.any()}
    assert {"failure_cost", "user_cost", "repairs", "maintenance_cost"} <= seen


def test_totals_are_the_sums_of_the_lives_for_any_outputs(case):
    model, plain, paths, policies = case
    lives = [model.simulate(paths, policy) for policy in policies[:8]]
    for engine, names in ((model, list(lives[0])), (model, ["total_cost"]), (plain, ["mean_ci"])):
        expected = [[found[name].sum() for name in names] for found in lives]
        np.testing.assert_allclose(engine.totals(paths, model.pack(policies[:8]), names), expected)


def test_policies_fare_alike_together_and_alone(case):
    model, _, paths, policies = case
    for policy, found in zip(policies * 2, model.simulate_each(paths, policies * 2), strict=True):
        np.testing.assert_equal(dict(found), dict(model.simulate(paths, policy)))


def test_a_map_at_the_horizon_shows_the_damaged_area(case):
    model, _, paths, policies = case
    for policy in policies[:10]:
        (orders, lives), found = model._prepared(paths, policy), model.simulate(paths, policy)
        cells = reached_at(lives, 3, orders, setting_for(model, []), orders.rules.end)
        assert cells[model.damage_row].sum() / model.surface.elements == found["damaged_area"][3]


def test_the_timeline_adds_up_to_the_same_lives(case):
    model, _, paths, policies = case
    model = model.model_copy(update={"discount_rate": 0.0})
    for policy in policies:
        lives, timeline = model.simulate(paths, policy), model.timeline(paths, policy)
        for kind, spent in timeline.spending.items():
            np.testing.assert_allclose(spent.sum(axis=1), lives[f"{kind}_cost"], atol=1e-6)
        np.testing.assert_allclose(timeline.ci[:, -1], lives["final_ci"])
        done = [Counter(event.label for event in life) for life in timeline.events]
        for name in model.action_names():
            assert [counts[name] for counts in done] == list(lives[f"count_{name}"])


SHAPES = {"damaged": [[1]], "along-bar": [[1, 1, 1]], "around": np.ones((3, 3))}


@pytest.mark.parametrize(
    "keys",
    [
        {"extent": "damaged"},
        {"extent": "along-bar", "test": "cover"},
        {"extent": "around", "test": "chloride"},
        {"extent": "around", "coating_interval": 10},
        {"extent": "along-bar", "test": "both", "coating_interval": 4},
    ],
)
def test_the_kernel_follows_ficks_law_step_by_step(model_of, keys):
    lives, shape, step = 30, (30, 4, 6), 0.02
    model = model_of(
        "li-deck",
        {
            "surface.rows": 4,
            "surface.columns": 6,
            "surface.cover_mm.mean": 40,
            "tests.cover_below_mm": 40,
            "degrees.spalled.years_corroding": 6,
            "coating": {"ingress_speed": 0.4, "lasts_years": 7},
            "horizon": 50,
        },
    )
    seed = np.random.SeedSequence(2)
    draw, chloride = Sampler(model.surface, seed, lives), model.chloride
    cover = draw(model.surface.cover_mm, "surface.cover").reshape(shape)
    surface = draw(chloride.surface, "chloride.surface").reshape(shape)
    diffusion = 1e6 * draw.positive(chloride.diffusion_m2_per_year, "chloride.diffusion")[..., None]
    critical = draw(chloride.critical, "limit.chloride")[..., None]
    exposure, corroding, ci, area = np.zeros(shape), np.zeros(shape), 0, np.zeros(lives)
    coated_until, test = 0, keys.get("test")
    for index in range(1, 2501):
        exposure += step * (0.4 if index <= coated_until else 1)
        content = surface * erfc(cover / np.sqrt(4 * diffusion * exposure + 1e-12))
        started = content >= critical
        corroding += step * started
        ci += (9 - 3 * started - 4 * (corroding > 6)).mean(axis=(1, 2)) / 2500
        for life in np.flatnonzero(started.mean(axis=(1, 2)) >= 0.2) if index % 250 == 0 else ():
            near = binary_dilation(started[life], SHAPES[keys["extent"]])
            if test:
                thin, salty = cover[life] < 40, content[life] >= 0.4
                near &= started[life] | thin & (test != "chloride") | salty & (test != "cover")
            exposure[life, near] = corroding[life, near] = 0
            area[life] += near.mean()
        if index % (50 * keys.get("coating_interval", 99)) == 0:
            coated_until = index + 350
    policy = model.policy_from({"interval": 5, "trigger": "corroding", "share": 0.2, **keys})
    found = model.simulate(model.draw(seed, lives), policy)
    assert area.max() > 1
    np.testing.assert_allclose(found["repaired_area"], area)
    np.testing.assert_allclose(found["mean_ci"], ci, atol=0.005)
