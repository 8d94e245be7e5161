"""Has moved."""

from .paths import *  # noqa: F403  # FORWARD
