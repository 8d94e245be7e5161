"""Has moved."""

from .packing import *  # noqa: F403  # FORWARD
