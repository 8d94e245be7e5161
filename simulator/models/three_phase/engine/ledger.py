"""Has moved."""

from .outputs import Ledger as Ledger  # FORWARD
