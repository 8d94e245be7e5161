"""Has moved."""

from durafront.simulator.models.three_phase.layout import Paths as Paths  # FORWARD
from durafront.simulator.models.three_phase.layout import group_size as group_size  # FORWARD
