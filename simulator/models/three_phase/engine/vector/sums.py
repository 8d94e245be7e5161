"""Sums over lives for the search, by the kernel that follows sixteen lives at a time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats
from durafront.simulator.models.three_phase.keys.physics import FAILED, NEW, phase_of
from durafront.simulator.models.three_phase.layout import (
    LOOK_AHEAD,
    MOST_ACTIONS,
    NONE,
    Paths,
    Record,
    Records,
    group_size,
    record_type,
)

from . import kernel
from .lanes import WIDTH

# Longer than any horizon, and still finite.
_FOR_EVER = 1e9
_PHASES = np.array([phase_of(ci) for ci in range(NEW + 1)])
_OF_ACTIONS = ("cost", "yearly_cost", "k", "service_life", "survives_repair")
_LISTED = (MOST_ACTIONS,)
# What the kernel needs of the study and of a policy, besides its tables. `action` lists the
# `actions` that the policy can have in service, and the fields after it follow that list.
_POLICY = record_type(
    horizon=np.float32,
    moment=np.float32,
    farthest=np.float32,
    force=np.float32,
    failure_cost=np.float32,
    failure_per_year=np.float32,
    first_visit=np.float32,
    first_discount=np.float32,
    first_cost=np.float32,
    starts_worked=bool,
    first_errs=bool,
    errs=bool,
    after_repair=np.int64,
    actions=np.int64,
    action=(np.int64, _LISTED),
    expires=(np.float32, _LISTED),
    cost=(np.float32, _LISTED),
    yearly_cost=(np.float32, _LISTED),
    k=(np.float32, (MOST_ACTIONS, 3)),
    service_life=(np.float32, _LISTED),
    survives_repair=(np.int8, _LISTED),
    is_treatment=(np.int8, _LISTED),
)


class Batch(NamedTuple):
    """The `rules` of some policies, and for the `suited` ones what the kernel reads."""

    rules: Records
    suited: NDArray[np.bool_]
    policies: Records
    tables: NDArray[np.float32]


def batch_of(setting: Record, rules: Records, expires: Floats) -> Batch:
    """The kernel has no memory of steps or steel, and no forecast."""
    is_plain = not (setting["ends_at_failure"] or setting["steel_per_year"])
    suited = is_plain & (rules["last_stage"] == 0) & ~rules["forecasts"]
    taken = rules if suited.all() else rules[suited]
    return Batch(rules, suited, _policies(setting, taken, expires), _tables(setting, taken))


def outcome_names(action_names: Sequence[str]) -> list[str]:
    return [*kernel.OUTCOMES, *(f"count_{name}" for name in action_names)]


def sums(setting: Record, batch: Batch, paths: Paths, hands_on: bool) -> Floats:
    """As [suited policy, outcome], in the order of `outcome_names`."""
    if "blocks" not in paths.derived:
        paths.derived["blocks"] = _blocks(paths)
    gaps, group, actions = paths.gaps, group_size(paths.lives), setting["actions"]
    origin_phase, is_repair = np.zeros(len(gaps), np.int64), setting["origin"] != NONE
    origin_phase[setting["origin"][is_repair]] = setting["origin_phase"][is_repair]
    gathered = np.empty((gaps.shape[2] * group, len(gaps), NEW, WIDTH), np.float32)
    rules, suited, policies = batch.rules, batch.suited, batch.policies.copy()
    policies["farthest"] = setting["years"] + LOOK_AHEAD * hands_on
    lanes = np.zeros((len(policies), kernel.FIRST_COUNT + actions, WIDTH), np.float32)
    starts, numbers, keys = paths.derived["blocks"]
    gathered_for, scratch = np.full(gathered.shape[:2], -1), np.empty(WIDTH, np.float32)
    kernel.add_up(
        policies, batch.tables, starts, numbers, keys, gaps, group, origin_phase,
        gathered, gathered_for, scratch, lanes,
    )  # fmt: skip
    found = lanes.sum(axis=2, dtype=np.float64)
    found[:, kernel.INSPECTION_COST] += rules["setup_cost"][suited] * paths.lives
    found[:, kernel.HANDOVER_COST] *= hands_on * math.exp(-setting["force"] * setting["years"])
    found[:, kernel.CI_YEARS] /= setting["years"]
    found[:, kernel.INSPECTIONS] -= rules["first_is_free"][suited] * paths.lives
    found[:, kernel.INSPECTIONS] *= rules["inspects"][suited]
    found[:, kernel.FIRST_COUNT :] += paths.lives * _is(rules["at_construction"][suited], actions)
    return np.asarray(found)


def _is(chosen: NDArray[np.int8], actions: int) -> NDArray[np.bool_]:
    return np.asarray(chosen[..., None] == np.arange(actions))


def _blocks(paths: Paths) -> tuple[NDArray[np.float32], NDArray[np.int64], NDArray[np.uint64]]:
    """Lives of like speed go together, since a block waits for the one with the most to do."""
    order = np.argsort(paths.starts["pace"][:, 0], kind="stable")
    numbers = np.pad(order, (0, -len(order) % WIDTH), "edge")
    starts = paths.starts[numbers]
    rows = np.empty((kernel.START_ROWS, len(numbers)), np.float32)
    rows[kernel.IS_REAL] = np.arange(len(numbers)) < len(order)
    rows[kernel.START_KNOWN_PHASE] = starts["known_phase"]
    rows[kernel.COST_FACTOR] = starts["cost_factor"]
    rows[kernel.SLOWING_AFTER_WORK] = 1 / starts["effect"]
    rows[kernel.PACE : kernel.GAPS] = starts["pace"].T
    ahead = np.arange(3)[:, None, None] - starts["phase"]
    fresh = np.where(ahead > 0, paths.gaps[:3, :, 0, numbers], 0)
    rows[kernel.GAPS :] = np.where(ahead == 0, starts["gaps"].T, fresh).reshape(NEW, -1)
    by_block = rows.reshape(len(rows), -1, WIDTH).swapaxes(0, 1).copy()
    return by_block, numbers.reshape(-1, WIDTH), starts["key"].reshape(-1, WIDTH).copy()


def _policies(setting: Record, rules: Records, expires: Floats) -> Records:
    policies, actions = np.zeros(len(rules), _POLICY), setting["actions"]
    for name in ("force", "failure_cost", "failure_per_year"):
        policies[name] = setting[name]
    # In single precision, two times this close are one moment.
    policies["horizon"], policies["moment"] = setting["years"], setting["years"] * 2e-6
    policies["first_visit"] = np.minimum(rules["first_visit"], _FOR_EVER)
    policies["first_discount"] = np.exp(
        -setting["force"] * np.minimum(rules["first_visit"], _FOR_EVER)
    )
    at_start = _is(rules["at_construction"], actions)
    policies["first_cost"] = at_start @ setting["cost"][:actions]
    policies["starts_worked"] = at_start.any(axis=1)
    policies["errs"], policies["after_repair"] = rules["errs"], rules["after_repair"]
    policies["first_errs"] = rules["errs"] & ~rules["first_is_free"] & ~_is_new(setting, rules)
    used = _is(rules["action"][:, 0], actions).any(axis=1) | _is(rules["after_repair"], actions)
    used |= at_start | (expires > 0)
    listed = np.argsort(~used, axis=1, kind="stable")
    policies["actions"], policies["action"][:, :actions] = used.sum(axis=1), listed
    for name in _OF_ACTIONS:
        policies[name][:, :actions] = setting[name][listed]
    policies["is_treatment"][:, :actions] = setting["origin"][listed] == NONE
    serves_until = np.where(at_start, setting["service_life"][:actions], expires)
    policies["expires"][:, :actions] = np.take_along_axis(serves_until, listed, axis=1)
    return policies


def _is_new(setting: Record, rules: Records) -> NDArray[np.bool_]:
    return np.asarray(setting["starts_new"] & (rules["first_visit"] == 0))


def _tables(setting: Record, rules: Records) -> NDArray[np.float32]:
    """As [policy, the first visit or a later one, row, lane]."""
    is_new = np.stack([_is_new(setting, rules), np.zeros(len(rules), bool)], axis=1)[..., None]
    action = rules["action"][:, None, 0].astype(np.int64)
    calls_for_repair = (action != NONE) & (setting["origin"][action] != NONE)
    repairs = calls_for_repair & ~is_new
    left = np.where(repairs, setting["left_at"][action], np.arange(NEW + 1))
    after_repair = rules["wait_after_repair"][:, None, None]
    wait = np.minimum(np.take_along_axis(rules["wait"][:, None], left, axis=2), _FOR_EVER)
    wait = np.where((repairs | is_new) & (after_repair > 0), after_repair, wait)
    lowest_ci = np.array([7, 4, FAILED])[setting["last_phase"][action]]
    full_repair = setting["owed_at"][FAILED]

    tables = np.zeros((len(rules), 2, kernel.TABLE_ROWS, WIDTH), np.float32)
    for row, values in {
        kernel.SHOWN: rules["shown"][:, None],
        kernel.OWED_AT: np.minimum(setting["owed_at"], full_repair),
        kernel.FOUND_PHASE: _PHASES,
        kernel.ACTION: np.where(calls_for_repair & is_new, NONE, action),
        kernel.WORKS_DOWN_TO: np.where(repairs, lowest_ci, kernel.NO_REPAIR),
        kernel.ORIGIN: setting["origin"][action],
        kernel.OWED_AFTER: np.minimum(setting["owed_after"][action], full_repair),
        kernel.WAIT: wait,
        kernel.WAIT_DISCOUNT: np.exp(-setting["force"] * wait),
        kernel.LEFT_PHASE: _PHASES[left],
    }.items():
        tables[:, :, row, : NEW + 1] = values
    tables[:, :, kernel.PRICE, :9] = rules["price"].reshape(-1, 1, 9)
    tables[rules["first_is_free"], 0, kernel.PRICE] = 0
    chances = rules["chance_up_to"][:, None, :, :NEW].swapaxes(2, 3)
    tables[:, :, kernel.CHANCE_UP_TO :, : NEW + 1] = chances
    return tables
