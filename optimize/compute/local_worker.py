"""Dask loads this into each worker process that `--workers` starts."""

import gc
import signal
from typing import Any


def dask_setup(worker: Any) -> None:
    # Ctrl-C reaches every process of a terminal, and it is the command that ends its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The libraries make a million objects as they load, and collecting among them finds nothing.
    gc.set_threshold(20_000)
