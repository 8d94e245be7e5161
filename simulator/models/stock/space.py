"""A stock's policies: those of one structure, each under any budget and priority."""

from typing import Any

from durafront.simulator.keys.schema import Value
from durafront.simulator.models.chain.keys.policy import Policy as StagePolicy
from durafront.simulator.models.chain.space import Space as StageSpace
from durafront.simulator.policies.by_condition import NOTHING

from .keys.policy import USUAL_PRIORITY, Policy
from .keys.structure import Structure


class Space(StageSpace):
    model: Structure[Any]
    policy_type = Policy
    standing_keys = ("yearly_budget", "priority")

    def all_genes(self, policy: StagePolicy) -> dict[str, Value]:
        """No budget is "none", or else the largest that the space has."""
        genes, budgets = super().all_genes(policy), self.model.variable_values.get("yearly_budget")
        if budgets and self.model.is_active(policy):
            genes.setdefault("yearly_budget", NOTHING if NOTHING in budgets else budgets[-1])
        return genes

    def check(self, policy: StagePolicy) -> None:
        super().check(policy)
        model, budget = self.model, self.model.funded(policy).yearly_budget
        model.check_ticks("repair_every" if policy.repair_every else "interval", policy.waits)
        if budget is not None and model.is_active(policy):
            model.check_commitments(budget)

    def canonical(self, policy: StagePolicy) -> Policy:
        model, funded = self.model, self.model.funded(policy)
        if not model.is_active(policy):
            return Policy()
        budget, priority = funded.yearly_budget, funded.priority
        if priority is None or (priority == "weighted-value" and not model.has_weights):
            priority = USUAL_PRIORITY
        if budget is None or not any(model.rule(policy)):
            priority = None
        return model.funded(super().canonical(policy), yearly_budget=budget, priority=priority)
