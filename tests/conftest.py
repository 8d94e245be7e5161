import functools
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from durafront.optimize.compute.memory import tune_memory

ROOT = Path(__file__).resolve().parent.parent

# As the command line does, before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
tune_memory()
pytest.register_assert_rewrite("durafront.testing")

# Tests start many processes, which would each compile the source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


# A model's own tests come first, so that only one process compiles its kernels.
MODELS = ("three_phase", "spatial", "strength", "markov", "stock")
# The tests of each of these folders share runs or fits, so one process takes them all.
KEPT_TOGETHER = (*MODELS, "decisions", "runs", "fits", "web")

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    def place(item):
        folder = item.path.parent.name
        return KEPT_TOGETHER.index(folder) if folder in KEPT_TOGETHER else len(KEPT_TOGETHER)

    items.sort(key=place)
    for item in items:
        shared = item.path.parent if item.path.parent.name in KEPT_TOGETHER else item.path
        item.add_marker(pytest.mark.xdist_group(shared.stem))


@pytest.fixture(scope="session", autouse=True)
def _blank_pictures():
    """Few tests read a run's front.png and report.html, which take longer than a small search."""
    from durafront.optimize.runs import single
    from durafront.results.runs.folder import PICTURES

    drawing = single.draw_pictures
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(single, "draw_pictures", lambda run: dict.fromkeys(PICTURES, b""))
        yield drawing


@pytest.fixture
def with_pictures(_blank_pictures, monkeypatch):
    """Runs that the test makes have their pictures. For a shared run, use `write_pictures`."""
    monkeypatch.setattr("durafront.optimize.runs.single.draw_pictures", _blank_pictures)


@dataclass
class Outcome:
    exit_code: int
    stdout: str
    stderr: str


@pytest.fixture(scope="session")
def published():
    """The published figures of a source, computed once."""
    import durafront

    return functools.cache(lambda source: durafront.reproduce(source)[source])


@pytest.fixture
def run_cli(capsys):
    """Run a `durafront` command in this process."""
    from durafront.cli import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Outcome(stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def repository():
    return ROOT


@pytest.fixture(scope="session")
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data files are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def own_study():
    """The example's study, with its model registered as a script would."""
    import durafront
    from durafront.simulator.contract.registry import model_names

    folder = ROOT / "examples" / "own-model"
    if "weibull-stages" not in model_names():
        with pytest.MonkeyPatch.context() as patch:
            patch.syspath_prepend(folder)
            from weibull_stages import WeibullStages

        durafront.register_model("weibull-stages", WeibullStages)
    return folder / "study.toml"


@pytest.fixture
def shrink_searches(monkeypatch):
    """Caps the given keys of `[search]` in every study that is read."""
    from durafront.problems.study.settings import Settings

    validate = Settings.model_validate

    def shrink(**largest):
        def shrunk(data):
            # The sizes as written are checked first, so that a wrong one still fails.
            search = validate(data).search
            sizes = {key: min(getattr(search, key) or most, most) for key, most in largest.items()}
            return validate(data | {"search": data.get("search", {}) | sizes})

        monkeypatch.setattr(Settings, "model_validate", shrunk)

    return shrink


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        pytest.skip("no Chromium is on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=QUIET)
