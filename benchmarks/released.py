"""Whole searches beside earlier releases, on each release's own study files."""

import io
import subprocess
import tarfile
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from timing import command

ROOT = Path(__file__).resolve().parent.parent
# By the commit of a release, the studies to time beside it.
STUDIES = {
    "5e385da": ("harbour", "bridge-deck", "tomakomai", "wilpsedijk"),
    "f821932": ("elhajj-2015", "elhajj-2023", "wilpsedijk"),
}
_PACKAGES = ("optimize", "problems", "results", "simulator")
# Enough to compile every kernel that the whole command needs.
_WARMING = ("--generations", 1, "--lives", 50)
# The sides take turns and the quicker time counts, since other work only ever adds to it.
_ROUNDS = 3


@contextmanager
def release(commit: str) -> Iterator[Path]:
    """A folder that holds the release as the package `durafront`, taken from git's history."""
    archive = subprocess.check_output(["git", "archive", commit, "app", *_PACKAGES], cwd=ROOT)
    with tempfile.TemporaryDirectory() as name, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(name, filter="data")
        package = Path(name, "app").rename(Path(name, "durafront"))
        for part in _PACKAGES:
            Path(name, part).rename(package / part)
        _name_models(commit, Path(name))
        yield Path(name)


def _name_models(commit: str, folder: Path) -> None:
    """The release finds its models by entry points, and would otherwise read this tree's."""
    text = subprocess.check_output(["git", "show", f"{commit}:pyproject.toml"], cwd=ROOT, text=True)
    models = tomllib.loads(text)["project"].get("entry-points", {}).get("durafront.models", {})
    (record := folder / "durafront-0.1.0.dist-info").mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: durafront\nVersion: 0.1.0\n")
    lines = ["[durafront.models]", *(f"{name} = {place}" for name, place in models.items())]
    (record / "entry_points.txt").write_text("\n".join(lines))


def _seconds(study: Path, environment: dict[str, str], is_first: bool) -> float:
    with tempfile.TemporaryDirectory() as empty:
        cache = {"NUMBA_CACHE_DIR": empty} if is_first else {}
        return command("optimize", study, environment=environment | cache).seconds


def measure() -> Iterator[tuple[str, float, float]]:
    """What was timed, with its seconds in the release and in this tree."""
    for commit, names in STUDIES.items():
        with release(commit) as folder:
            sides = ({"PYTHONPATH": str(folder)}, {})
            for name in names:
                study = folder / "durafront" / "problems" / "studies" / f"{name}.toml"
                for side in sides:
                    command("optimize", study, *_WARMING, environment=side, check=False)
                for is_first in (True, False) if name == "harbour" else (False,):
                    rounds = [[_seconds(study, x, is_first) for x in sides] for _ in range(_ROUNDS)]
                    before, after = map(min, zip(*rounds, strict=True))
                    yield f"{name}{', first run' * is_first}, beside {commit}", before, after
