"""Has moved."""

from .layout import *  # noqa: F403  # FORWARD
