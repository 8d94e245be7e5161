"""Has moved."""

from .engine.timeline import timeline_of as timeline_of  # FORWARD
from .engine.timeline import yearly_areas as yearly_areas  # FORWARD
from .exhibits import exhibits_of as exhibits_of  # FORWARD
