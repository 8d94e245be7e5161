"""What must be the same on every worker for its results to be those of the client."""

import hashlib
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path


@cache
def fingerprint() -> str:
    """Two installs from git share a version number, so the code is hashed as well."""
    digest = hashlib.sha256()
    for package in ("simulator", "problems", "optimize", "results"):
        folder = Path(str(import_module(f"durafront.{package}").__file__)).parent
        for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return (
        f"Durafront {version('durafront')} (code {digest.hexdigest()[:10]}) with "
        f"NumPy {version('numpy')}, numba {version('numba')} and pymoo {version('pymoo')}"
    )
