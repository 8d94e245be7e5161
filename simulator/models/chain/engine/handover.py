"""What it costs the next owner to take over a structure in each state, and not a new one.

That owner is taken to keep it in service for ever in the cheapest way, and to know its state at
all times. These are the relative values of that decision problem. No policy changes them, and no
action lowers them by more than its cost, so neither neglect nor a late repair can gain from them.
"""

import numpy as np

from durafront.simulator.arrays import Floats, Integers

# Stands for a stay that never ends, so that a cost per year can be multiplied by it.
_FOR_EVER = 1e9


def improvements(restores_to: Integers, lowest: Integers) -> list[tuple[int, int, int]]:
    """Each way to better a structure: the state before, the state after, and the action."""
    return [
        (state, int(target), action)
        for action, target in enumerate(restores_to)
        for state in range(target + 1, lowest[action] + 1)
    ]


def used_up(
    mean_stays: Floats, cost: Floats, restores_to: Integers, lowest: Integers, failure_cost: float
) -> Floats:
    """By state. `mean_stays` is by sound state, and the other arrays are by action."""
    failed, stays = len(mean_stays), np.minimum(mean_stays, _FOR_EVER)
    moves = [
        (state, target, float(cost[action]))
        for state, target, action in improvements(restores_to, lowest)
    ]
    if not any(state == failed for state, _, _ in moves):
        # The study has no price for rebuilding, and it would be no less than any other work.
        moves.append((failed, 0, float(cost.max(initial=0))))
    yearly, anchor = min(
        ((price + failure_cost * (state == failed)) / max(stays[target:state].sum(), 1e-9), target)
        for state, target, price in moves
    )
    moves += [
        (state, state + 1, failure_cost * (state + 1 == failed) - yearly * stays[state])
        for state in range(failed)
    ]
    values = np.where(np.arange(failed + 1) == anchor, 0.0, np.inf)
    for _ in range(failed + 1):
        for state, target, price in moves:
            if state != anchor:
                values[state] = min(values[state], price + values[target])
    return np.asarray(np.maximum(values - values[0], 0))
