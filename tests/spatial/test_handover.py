"""What a coating and the chloride under it owe at the horizon, worked out on paper.

The surface spalls in year 15 if left alone. Patching all of it costs 1000, a campaign 100 more, and
a coating, which halves the speed of ingress, 100.
"""

import pytest

BY_CALENDAR, WHEN_FOUND = {"coating_interval": 6}, {"interval": 6, "actions": {"9": "coat"}}


@pytest.mark.parametrize("engine", ["replay", "stepping"])
@pytest.mark.parametrize(
    ("keys", "horizon", "owed"),
    [
        # Half of the wait for the first coating has passed.
        (BY_CALENDAR, 3, 3 / 15 * 1100 + 50),
        (WHEN_FOUND, 3, 3 / 15 * 1100 + 50),
        # Three coated years use 1.5 of the life, and spalling is now due in year 19.
        (WHEN_FOUND, 9, 7.5 / 15 * 1000 + 9 / 19 * 100),
        # The renewal of year 12 throws away six years of life, and is coated again.
        (BY_CALENDAR | {"repair_every": 12}, 9, 500 + 9 / 12 * (400 + 100 + 100) + 50),
    ],
)
def test_a_coated_surface_owes_for_the_ingress_so_far(
    clockwork, lives_of, engine, keys, horizon, owed
):
    changes = {"horizon": horizon, "coating.ingress_speed": 0.5, "costs.coating_per_m2": 10}
    found = lives_of(clockwork(changes | {"engine": engine}), 2, **keys)
    assert found["handover_cost"] == pytest.approx(owed, rel=1e-4)
