import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import durafront

SMALL = {"horizon": 50, "search.population": 16, "search.lives": 2000, "search.final_lives": 2000}


class Processes:
    """Starts real processes on loopback, and ends them by their ids."""

    def __init__(self, folder):
        self.folder, self.started = folder, []

    def start(self, *arguments, **options):
        command = [sys.executable, *map(str, arguments)]
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
        # A shell starts a background job deaf to Ctrl-C, and its children would be too.
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        self.started.append(subprocess.Popen(command, cwd=self.folder, text=True, **options))
        return self.started[-1]

    def durafront(self, *arguments):
        return self.start("-m", "durafront", *arguments, stderr=subprocess.PIPE)

    def scheduler(self):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        process = self.start(
            *("-m", "dask", "scheduler", "--host", "127.0.0.1", "--port", port),
            *("--dashboard-address", "127.0.0.1:0", "--no-dashboard"),
        )

        def listening():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        self.wait_until(listening)
        return process, f"tcp://127.0.0.1:{port}"

    def worker(self, address, prelude=None):
        arguments = ["worker", address, "--host", "127.0.0.1", "--nthreads", 1, "--no-nanny"]
        arguments += ["--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        if prelude:
            arguments += ["--preload", prelude]
        return self.start("-m", "dask", *arguments)

    @staticmethod
    def wait_until(condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "the awaited state never came"
            time.sleep(0.005)

    def wait_for_generation(self, folder, generation):
        journal = folder / "search.jsonl"
        self.wait_until(lambda: journal.exists() and journal.read_text().count("\n") >= generation)

    def end(self):
        for process in self.started:
            if process.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    for child in psutil.Process(process.pid).children(recursive=True):
                        child.kill()
                process.kill()
            process.communicate()


@pytest.fixture
def processes(tmp_path):
    if os.name != "posix":
        pytest.skip("these tests stop processes with POSIX signals")
    started = Processes(tmp_path)
    yield started
    started.end()


@pytest.fixture(scope="session")
def small_study(tmp_path_factory, repository):
    """A file whose search takes 60 short generations, on two chunks of lives."""
    path = tmp_path_factory.mktemp("study") / "small.toml"
    source = repository / "benchmarks" / "studies" / "elhajj-2015.toml"
    study = durafront.load_study(source, SMALL | {"search.generations": 60})
    path.write_text(study.with_overrides({"search.finalists": 10}).to_toml(), encoding="utf-8")
    return path


@pytest.fixture(scope="session")
def undisturbed(small_study):
    """The run of `small_study` on threads."""
    return durafront.find_front(small_study, small_study.parent / "undisturbed")


@pytest.fixture
def copy(undisturbed, tmp_path):
    return Path(shutil.copytree(undisturbed.folder, tmp_path / "copy"))


@pytest.fixture
def same_front(undisturbed):
    expected = (undisturbed.folder / "front.csv").read_bytes()
    return lambda folder: (folder / "front.csv").read_bytes() == expected
