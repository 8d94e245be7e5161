"""The handover on lives worked out on paper, and on the policies that once gained from the
horizon."""

from functools import partial

import numpy as np
import pytest
from pytest import approx

import durafront

CR1, CR2, CR3, CE, HI = 263.2, 323.0, 2353.4, 200.0, 60.0


@pytest.fixture(params=["replay", "stepping"])
def simulate(request, clockwork):
    return partial(clockwork, engine=request.param)


def test_a_calendar_is_billed_for_the_damage_found_and_for_the_cycle_cut(simulate):
    life = simulate({"repair_every": 15, "after_repair": "HI"}, actions__HI__k=[1, 1, 1])
    assert (life["inspections"], life["count_CR2"], life["count_CR1"]) == (0, 2, 0)
    assert life["handover_cost"] == approx((CR2 + HI) * 10 / 15)


def test_inspections_already_paid_count_towards_the_cycle(simulate):
    life = simulate({"trigger": 7, "interval": 5.5}, horizon=30, discount_rate=0.05)
    # The cycle runs from year 22 to 33 with two inspections, of which that of 27.5 is paid.
    assert life["handover_cost"] == approx(((CR1 + 50) * 8 / 11 - 25) * 1.05**-30)


def test_neglect_owes_its_share_of_failure_and_then_the_full_repair(simulate):
    prices = {"costs": {"failure": 1000.0}}
    assert simulate({}, horizon=18, **prices)["handover_cost"] == approx((CR3 + 1000) / 2, rel=0.01)
    assert simulate({}, horizon=37, **prices)["handover_cost"] == approx(CR3)


def test_a_partial_repair_at_the_horizon_still_owes_what_it_leaves(simulate):
    life = simulate({"repair_every": 5, "action": "CE"}, horizon=5, actions__CE__after={"rho": 3.0})
    assert (life["maintenance_cost"], life["handover_cost"]) == approx((CE, CR1 * 3 / 12))


EXTRACTING = {"repair_every": 5, "action": "CE"}
# Chloride is owed for as a share of its threshold of 12. CI 8 and 7 begin at the last two.
LEFT_BY_EXTRACTION, AT_CI_8, AT_CI_7 = (CR1 * share for share in (3 / 12, 3**-0.5, 1.5**-0.5))


def salted(rho):
    return {"start": {"rho": rho, "theta": 12.0}}


@pytest.mark.parametrize("engine", ["replay", "stepping"])
@pytest.mark.parametrize(
    ("policy", "keys", "owed"),
    [
        # The first extraction is still to come, and will not make the concrete new.
        (EXTRACTING, {"horizon": 2}, (CE + LEFT_BY_EXTRACTION) * 2 / 5),
        # The next one leaves as much as the last.
        (EXTRACTING, {"horizon": 7}, LEFT_BY_EXTRACTION + CE * 2 / 5),
        # Chloride from before the start is owed in full, and the rest of its repair by the year.
        ({"repair_every": 4}, {"horizon": 1, **salted(7.5)}, AT_CI_8 + (CR1 - AT_CI_8) / 4),
        ({"repair_every": 1}, {"horizon": 0.5, **salted(10.0)}, (AT_CI_7 + CR1) / 2),
        # Nothing ends this cycle in the 200 years past the horizon, and by then the CI is 8.
        ({}, {"horizon": 40, "deterioration_speed": 8 / 240}, AT_CI_8 * 40 / 240),
    ],
)
def test_chloride_in_sound_concrete_owes_its_share_of_a_repair(
    clockwork, engine, policy, keys, owed
):
    overrides = clockwork.keys(policy, engine, actions__CE__after={"rho": 3.0}, **keys)
    study = durafront.load_study("harbour", overrides)
    model, policy = study.model, study.policy("only")
    paths = model.draw(np.random.SeedSequence(1), 4)
    assert model.simulate(paths, policy)["handover_cost"] == approx(owed)
    # A search gets its sums from a kernel of its own.
    assert model.totals(paths, model.pack([policy]), ["handover_cost"]) == approx(4 * owed, 1e-5)


def test_steel_loss_adds_up_until_it_forces_new_bars(simulate):
    # Each cycle of 15 years corrodes for 3, and takes 3% of the 7% allowed.
    loss = {"per_year": 1, "limit": 7}
    life = simulate({"repair_every": 15}, horizon=60, steel_loss=loss)
    assert (life["count_CR2"], life["count_CR3"]) == (3, 1)
    assert life["handover_cost"] == approx((CR3 - CR2) * 3 / 7, rel=0.03)
    assert simulate({"repair_every": 15}, horizon=60)["count_CR3"] == 0


@pytest.fixture(scope="module")
def cost_a_century():
    policies = {
        "corrective": {"trigger": 0, "interval": 5},
        "late": {"trigger": 6, "interval": {"9": 35, "8": 35, "7": 33}},
        "cycle": {"trigger": 9, "interval": 21},
    }

    def costs(horizon, metric):
        keys = {"horizon": horizon, "policies": policies}
        found = durafront.evaluate("elhajj-2015", lives=1000, overrides=keys)
        return {name: item.metrics[metric].mean * 100 / horizon for name, item in found.items()}

    return costs(100, "total_cost"), costs(100, "whole_life_cost"), costs(2000, "total_cost")


def test_a_repair_just_past_the_horizon_saves_nothing(cost_a_century):
    total, whole_life, long_run = cost_a_century
    assert total["cycle"] < 0.87 * long_run["cycle"]
    assert long_run["cycle"] == approx(1746, rel=0.015)
    # The inspection of year 0 is paid once, and not once a century.
    assert whole_life["cycle"] - 25 == approx(long_run["cycle"], rel=0.015)


def test_handing_on_a_worn_structure_saves_nothing(cost_a_century):
    total, whole_life, long_run = (1 - it["late"] / it["corrective"] for it in cost_a_century)
    assert total > 0.38
    assert long_run == approx(0.235, abs=0.02)
    assert whole_life == approx(long_run, abs=0.02)
