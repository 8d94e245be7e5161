from typing import Any

from durafront.simulator.models.chain.keys.policy import Policy

from .keys.structure import Structure as StockChoices  # FORWARD
from .keys.structure import ticks_for  # FORWARD

__all__ = ["StockChoices", "spans_of", "ticks_for"]


def spans_of(policy: Policy) -> list[Any]:  # FORWARD to policy.waits
    return policy.waits
