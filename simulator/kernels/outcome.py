"""Where a kernel's table holds each outcome that all models report. A model's own come after."""

from durafront.simulator.contract.outputs import OUTCOMES

NAMES = tuple(OUTCOMES)
INSPECTION_COST = NAMES.index("inspection_cost")
MAINTENANCE_COST = NAMES.index("maintenance_cost")
FAILURE_COST = NAMES.index("failure_cost")
HANDOVER_COST = NAMES.index("handover_cost")
UNDISCOUNTED_COST = NAMES.index("undiscounted_cost")
MEAN_CI = NAMES.index("mean_ci")
FINAL_CI = NAMES.index("final_ci")
HAS_FAILED = NAMES.index("failure_probability")
LIFETIME = NAMES.index("lifetime")
YEARS_FAILED = NAMES.index("years_failed")
INSPECTIONS = NAMES.index("inspections")
REPAIRS = NAMES.index("repairs")
FIRST_OWN = len(NAMES)
