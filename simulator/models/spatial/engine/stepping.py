"""The stepping engine: plain NumPy over lives and elements, stopping at every visit.

It states the rules in the order in which they act, and is the check on the replay engine.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats, Integers
from durafront.simulator.kernels.parts import random_bits
from durafront.simulator.keys.money import present_value
from durafront.simulator.models.spatial import layout
from durafront.simulator.models.spatial.layout import (
    ALL,
    ALONG_BAR,
    AROUND,
    COAT,
    FAR,
    NEVER,
    NO_WORK,
    TICKS_A_YEAR,
    UNTESTED_ALL,
    Account,
    Lifetimes,
    Setting,
    Ticks,
)
from durafront.simulator.models.spatial.lives.paths import (
    moment_of_ci,
    moment_of_count,
    slowed,
    unpacked,
)

from .packing import Batch, Orders

Flags = NDArray[np.bool_]


def walk(lifetimes: Lifetimes, orders: Orders, setting: Setting) -> Account:
    rules, surfaces = orders.rules, _Surfaces(lifetimes, orders, setting)
    account, due, everyone = surfaces.account, surfaces.due, np.arange(len(lifetimes.onset))
    coatings = orders.visits.coatings.tolist()
    account.time_reached[:] -= np.maximum(-due, 0).sum(axis=2).T
    while (now := min(int((visits := _ticks(surfaces.upcoming)).min()), coatings[0])) <= rules.end:
        visited = np.flatnonzero(visits == now)
        extent, coat = np.full(len(due), NO_WORK), np.zeros(len(due), bool)
        ci, extent[visited], coat[visited] = surfaces.visit(visited, now)
        if coatings[0] == now:
            coat[:], coatings = True, coatings[1:]
        if len(working := np.flatnonzero((extent != NO_WORK) | coat)):
            surfaces.watch(working, now)
            surfaces.work(extent, coat, now)
            repaired = extent[visited] != NO_WORK
            ci[repaired] = surfaces.ci_found(visited[repaired], now)
        surfaces.upcoming[visited] += orders.visits.waits[ci]
    surfaces.watch(everyone, rules.end)
    account.time_reached[:] += np.maximum(rules.end - due, 0).sum(axis=2).T
    account.finally_reached[:] = _count(due <= rules.end).T
    account.met[:] = surfaces.first_met < NEVER
    account.first_met[:] = np.minimum(surfaces.first_met, rules.end)
    if setting.hands_over:
        account.totals[layout.HANDOVER] = _owed(surfaces)
    return account


def walk_each(lifetimes: Lifetimes, batch: Batch, setting: Setting) -> Account:
    accounts = (walk(lifetimes, item, setting) for item in batch.orders)
    return Account(*map(np.hstack, zip(*accounts, strict=True)))


def sums(lifetimes: Lifetimes, batch: Batch, setting: Setting) -> Account:
    total = Account.empty(lifetimes.onset.shape[1], len(setting.watches), len(batch.orders))
    for column, item in enumerate(batch.orders):
        for summed, by_life in zip(total, walk(lifetimes, item, setting), strict=True):
            summed[: len(by_life), column] = by_life.sum(axis=1)
    return total


def _ticks(years: Floats) -> Integers:
    return np.minimum(years * TICKS_A_YEAR + 0.501, NEVER).astype(np.int64)


def _count(cells: Flags) -> Integers:
    # Several times quicker than count_nonzero along an axis.
    counts: Integers = cells.view(np.uint8).sum(axis=-1, dtype=np.uint16).astype(np.int64)
    return counts


def _with_neighbours(cells: Flags, distance: int) -> Flags:
    wider = cells.copy()
    wider[:, distance:] |= cells[:, :-distance]
    wider[:, :-distance] |= cells[:, distance:]
    return wider


def _column(now: Any) -> Any:
    """One tick, or one for each life, to compare with [life, cell]."""
    return np.asarray(now, np.int32).reshape(-1, 1)


class _Surfaces:
    """The state of every life. `due` is when each element reaches each row, if left alone."""

    def __init__(self, lifetimes: Lifetimes, orders: Orders, setting: Setting) -> None:
        lives, rules = len(lifetimes.onset), orders.rules
        self.lifetimes, self.rules, self.visits, self.setting = (
            lifetimes,
            rules,
            orders.visits,
            setting,
        )
        self.account = Account.empty(rules.rows, len(setting.watches), lives)
        self.first_met = np.full((len(setting.watches), lives), NEVER)
        self.real = unpacked(lifetimes.real)
        self.due = lifetimes.start[:, : rules.rows].copy()
        self.whole = lifetimes.whole[:, rules.valued_row].copy()
        self.noticed = np.ones(self.whole.shape, bool)
        self.last_work, self.last_repair, self.last_visit = np.zeros((3, lives), np.int64)
        self.coated_until = np.full(lives, rules.coated_until)
        self.upcoming = np.full(lives, float(rules.first_visit))
        self.renews = not (rules.tests_cover or rules.tests_chloride)

    def pay(self, kind: int, lives: Any, amount: Any, now: Any) -> None:
        discount = np.exp(-self.setting.force * now / TICKS_A_YEAR)
        self.account.totals[kind, lives] += amount * discount
        self.account.totals[layout.UNDISCOUNTED_COST, lives] += amount

    def seen(self, lives: Integers, row: int, now: Any) -> Flags:
        there: Flags = self.due[lives, row] <= _column(now)
        return there & self.noticed[lives] if self.setting.detection < 1 else there

    def notice(self, lives: Integers, now: Any) -> None:
        if self.setting.detection < 1:
            bits = random_bits.py_func  # type: ignore[attr-defined]
            luck = bits(self.lifetimes.key[lives], np.broadcast_to(now, lives.shape))
            draws = bits(luck[:, None], np.arange(len(self.real))) >> np.uint64(12)
            self.noticed[lives] = (draws + 0.5) * 2.0**-52 < self.setting.detection

    def ci_found(self, lives: Integers, now: Any) -> Integers:
        lost = np.zeros(len(lives), np.int64)
        # Only a policy that is followed visit by visit depends on it.
        for row in np.flatnonzero(self.setting.shown_drops).tolist() if self.rules.by_visit else ():
            lost += self.setting.shown_drops[row] * _count(self.seen(lives, row, now))
        return 9 + -lost // self.setting.elements

    def called_for(self, lives: Integers, ci: Integers, now: Any) -> tuple[Integers, Flags]:
        rules, action = self.rules, self.visits.actions[ci]
        marked = _count(self.seen(lives, rules.trigger_row, now))
        extent = np.where(marked >= rules.repair_need, rules.extent, NO_WORK)
        possible = (marked > 0) | (action == ALL) & self.renews
        extent = np.where((action <= ALL) & possible, action, extent)
        coat = (action == COAT) | (marked >= rules.coating_need)
        begun = now >= rules.first_work
        return np.where(begun, extent, NO_WORK), coat & begun & (self.coated_until[lives] <= now)

    def visit(self, lives: Integers, now: int) -> tuple[Integers, Integers, Flags]:
        """The CI found, the extent of repair and whether to coat."""
        rules, totals = self.rules, self.account.totals
        is_free = rules.first_is_free and now == 0
        if rules.inspects and not is_free:
            self.notice(lives, now)
            self.pay(layout.INSPECTION_COST, lives, self.setting.prices.inspection, now)
            totals[layout.INSPECTIONS, lives] += 1
        ci = self.ci_found(lives, now)
        if is_free and rules.reported_ci >= 0:
            ci[:] = rules.reported_ci
        extent, coat = self.called_for(lives, ci, now)
        self.last_visit[lives], in_time = now, now <= rules.last_work
        if now == 0 and (action := rules.first_action) != NO_WORK:
            found = self.seen(lives, rules.trigger_row, now).any(axis=1) & (action < COAT)
            extent = np.where(found | (action == UNTESTED_ALL), action, NO_WORK)
            return ci, extent, np.full(len(lives), action == COAT)
        allowed = in_time & (totals[layout.REPAIRS, lives] < rules.most_repairs)
        return ci, np.where(allowed, extent, NO_WORK), coat & in_time

    def watch(self, lives: Integers, now: int) -> None:
        """Find when, since their last work, these lives reached each watched area."""
        prices, totals = self.setting.prices, self.account.totals
        for watch, (row, need) in enumerate(self.setting.watches.tolist()):
            met = lives[_count(self.due[lives, row] <= now) >= need]
            since = np.maximum(moment_of_count(self.due[met, row], need), self.last_work[met])
            first = self.first_met[watch]
            first[met] = np.minimum(first[met], since)
            if watch == 0:
                self.pay(
                    layout.FAILURE_COST, met, prices.failure * (since > self.last_work[met]), since
                )
                start, stop = since / TICKS_A_YEAR, now / TICKS_A_YEAR
                worth = present_value(self.setting.force, start, stop)
                totals[layout.FAILURE_COST, met] += prices.failure_per_year * worth
                totals[layout.UNDISCOUNTED_COST, met] += prices.failure_per_year * (stop - start)
                totals[layout.YEARS_FAILED, met] += stop - start
        self.last_work[lives] = now

    def work(self, extent: Integers, coat: Flags, now: int) -> None:
        totals, prices, repair = self.account.totals, self.setting.prices, extent != NO_WORK
        repaired = np.zeros(len(repair))
        if repair.any():
            lives = np.flatnonzero(repair)
            repaired[lives] = self._repair(lives, extent[lives], now)
        # A patch in a coated surface gets its coating back.
        coated = np.where(coat, self.setting.elements, repaired * (now < self.coated_until))
        if coat.any():
            # A new coating takes the place of what is left of the old one.
            lives = np.flatnonzero(coat)
            start = np.maximum(self.coated_until[lives], now)
            self.coated_until[lives] = now + self.rules.coating_lasts
            self.due[lives] = self._under_coating(self.due[lives], lives, start)
        cost = prices.repair_start * repair + prices.repair * repaired + prices.coating * coated
        self.pay(layout.MAINTENANCE_COST, slice(None), self.lifetimes.cost * cost, now)
        users = prices.closure * (repair | coat) + prices.users * repaired
        self.pay(layout.USER_COST, slice(None), users, now)
        totals[layout.REPAIRS] += repair
        totals[layout.RENEWALS] += (extent == ALL) & self.renews | (extent == UNTESTED_ALL)
        totals[layout.COATINGS] += coat
        totals[layout.REPAIRED] += repaired

    def chosen(self, lives: Integers, extent: Integers, now: Any) -> tuple[Flags, Floats]:
        """The elements to repair, and the cost of the tests that chose them."""
        rules, extent = self.rules, extent[:, None]
        seen = self.seen(lives, rules.trigger_row, now) | (extent == UNTESTED_ALL) & self.real
        near = np.broadcast_to(extent == ALL, seen.shape)
        if np.isin(extent, (ALONG_BAR, AROUND)).any():
            along = _with_neighbours(seen, 1)
            around = _with_neighbours(along, rules.stride)
            near = near | along & (extent == ALONG_BAR) | around & (extent == AROUND)
        near = near & self.real & ~seen
        tests = rules.test_price * _count(near).astype(np.float64)
        if rules.tests_cover or rules.tests_chloride:
            thin = unpacked(self.lifetimes.thin[lives]) & rules.tests_cover
            near &= thin | (self.due[lives, -1] <= _column(now)) & rules.tests_chloride
        return seen | near, tests

    def _repair(self, lives: Integers, extent: Integers, now: int) -> Integers:
        due, onset = self.due[lives], self.lifetimes.onset[lives, : self.rules.rows]
        chosen, tests = self.chosen(lives, extent, now)
        self.pay(layout.INSPECTION_COST, lives, tests, now)
        overdue = np.maximum(now - due, 0) * chosen[:, None]
        self.account.time_reached[:, lives] += overdue.sum(axis=2).T
        anew = now + onset
        if (coated := now < self.coated_until[lives]).any():
            anew[coated] = self._under_coating(anew[coated], lives[coated], np.array([now]))
        self.due[lives], self.last_repair[lives] = np.where(chosen[:, None], anew, due), now
        if self.setting.hands_over:
            self.whole[lives] = np.where(chosen, onset[:, self.rules.valued_row], self.whole[lives])
        return _count(chosen)

    def _under_coating(self, due: Ticks, lives: Integers, start: Integers) -> Ticks:
        propagation = self.lifetimes.propagation[lives, : self.rules.rows]
        stop, speed = self.coated_until[lives], self.rules.coating_speed
        return slowed(due, propagation, speed, start[:, None, None], stop[:, None, None])

    def life_left(self, now: Any) -> Floats:
        """The share of its life that each element has left, without its coating's future."""
        row, now = self.rules.valued_row, _column(now)
        left = (self.due[:, row] - now).astype(float)
        if self.lifetimes.propagation.size:
            corroded = self.due[:, 0] + self.lifetimes.propagation[:, row]
            by_corrosion = self.due[:, row] + layout.SLACK >= corroded
            ingress = np.where(by_corrosion, self.due[:, 0], self.due[:, row]) - now
            protected = np.minimum(ingress, self.coated_until[:, None] - now)
            left -= np.floor(np.maximum(protected, 0) * (1 - self.rules.coating_speed))
        shares = np.where(self.whole >= FAR, 1.0, np.clip(left / self.whole, 0, 1))
        return np.asarray(shares * self.real)


def _next_campaign(surfaces: _Surfaces, visit: Integers) -> tuple[Integers, Integers, Flags]:
    """Its tick and extent, and whether the next visit coats. Later visits keep its wait."""
    rules, setting, lives = surfaces.rules, surfaces.setting, np.arange(len(visit))
    if rules.inspects:
        surfaces.notice(lives, visit)
    ci = surfaces.ci_found(lives, np.minimum(visit, FAR))
    extent, coats = surfaces.called_for(lives, ci, visit)
    at_once = (extent != NO_WORK) & (visit < NEVER)
    surfaces.noticed[~at_once] = True

    marked = surfaces.due[:, rules.trigger_row]
    by_share = needed = moment_of_count(marked, rules.repair_need)
    action = surfaces.visits.actions[rules.best_repaired_ci]
    if rules.best_repaired_ci >= 0:
        by_ci = moment_of_ci(
            surfaces.due, setting.shown_drops, setting.elements, rules.best_repaired_ci
        )
        possible = moment_of_count(marked, 0 if action == ALL and surfaces.renews else 1)
        needed = np.minimum(by_share, np.maximum(by_ci, possible))
    wait = _ticks(surfaces.visits.waits[ci])
    later = visit + wait * np.maximum(-((visit - np.maximum(needed, rules.first_work)) // wait), 1)
    extent = np.where(at_once, extent, np.where(by_share <= later, rules.extent, action))
    campaign = np.where(at_once, visit, np.where(later <= FAR, later, NEVER))
    return campaign, extent, coats & (visit < NEVER)


def _owed(surfaces: _Surfaces) -> Floats:
    """The handover, undiscounted: see `handover.py`."""
    rules, setting, factor = surfaces.rules, surfaces.setting, surfaces.lifetimes.cost
    prices, end, visit = setting.prices, rules.end, _ticks(surfaces.upcoming)
    campaign, extent, coats = _next_campaign(surfaces, visit)

    def share(since: Integers, until: Integers) -> Floats:
        return np.where(until < NEVER, (end - since) / np.maximum(until - since, 1), 0.0)

    each = factor * prices.repair + prices.users
    used = each * (setting.elements - surfaces.life_left(end).sum(axis=1))
    chosen, tests = surfaces.chosen(np.arange(len(visit)), extent, campaign)
    wasted = each * (surfaces.life_left(campaign) * chosen).sum(axis=1) + tests
    wasted += factor * prices.coating * _count(chosen) * (campaign < surfaces.coated_until)
    to_campaign = share(surfaces.last_repair, campaign)

    failure = moment_of_count(surfaces.due[:, setting.damage_row], setting.failure_need)
    fails_first = (end < failure) & (failure <= np.minimum(campaign, FAR))
    to_failure = share(surfaces.last_repair, failure) * fails_first
    to_either = np.where(failure <= end, 1.0, np.maximum(to_campaign, to_failure))
    to_coating = np.maximum(rules.coating_wait_used, share(surfaces.last_visit, visit) * coats)
    return np.asarray(
        used
        + to_campaign * wasted
        + to_either * (factor * prices.repair_start + prices.closure)
        + to_failure * prices.failure
        + to_coating * (factor * prices.coating * setting.elements + prices.closure)
    )
