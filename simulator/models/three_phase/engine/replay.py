"""Has moved."""

from .walk import replay as replay  # FORWARD
