"""Settings of memory for a process that is all our own. A library must not make them for others."""

import gc
from functools import cache


def _leave_out_the_libraries(*_: object) -> None:
    """Called as the first collection starts."""
    gc.callbacks.remove(_leave_out_the_libraries)
    gc.freeze()


@cache
def tune_memory() -> None:
    # The libraries make a million objects as they load, and collecting among them finds nothing.
    gc.set_threshold(300_000)
    gc.callbacks.append(_leave_out_the_libraries)
    # Once glibc has freed a block this large, it keeps freed memory for the next array. Otherwise
    # each chunk of lives would have the system map and clear its pages anew.
    bytes(31 * 2**20)
