"""The command's settings of memory."""

import subprocess
import sys

SCRIPT = """
import gc, weakref
from durafront.optimize.compute.memory import tune_memory

class Loop:
    pass

tune_memory()
tune_memory()
libraries = [[] for _ in range(400_000)]
loop = Loop()
loop.itself, watched = loop, weakref.ref(loop)
del loop
later = [[] for _ in range(700_000)]
print(300_000 <= gc.get_freeze_count() < 400_000, watched() is None, gc.callbacks)
"""


def test_only_what_is_made_first_is_spared_from_collecting():
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True)
    assert printed.split() == ["True", "True", "[]"]
