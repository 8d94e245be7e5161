"""Real processes on loopback, disturbed in the ways that long runs are."""

import signal
import socket
import threading

import psutil
import pytest
from distributed import Client

import durafront
from durafront.optimize.compute.clients import local_client


def test_local_workers_give_the_front_of_threads(small_study, tmp_path, same_front):
    assert same_front(durafront.find_front(small_study, tmp_path / "run", workers=3).folder)


def test_a_run_outlives_the_death_of_its_only_worker(processes, small_study, tmp_path, same_front):
    with local_client(1, timeout=120) as client:
        [nanny] = client.cluster.workers.values()
        first = psutil.Process(nanny.pid)

        def kill_once_it_has_a_task():
            tasks = client.cluster.scheduler.workers[nanny.worker_address].processing
            processes.wait_until(lambda: tasks)
            first.kill()

        def disturb(state, _):
            if state.generation == 10:
                first.suspend()
                threading.Thread(target=kill_once_it_has_a_task).start()

        run = durafront.find_front(
            small_study, tmp_path / "run", client=client, timeout=120, progress=disturb
        )
        assert nanny.pid != first.pid
    assert same_front(run.folder)


def test_a_local_cluster_listens_on_loopback_only():
    with local_client(1):
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [item for process in family for item in process.net_connections()]
        assert {item.laddr.ip for item in sockets if item.status == "LISTEN"} == {"127.0.0.1"}


def test_a_run_killed_at_several_moments_resumes(processes, small_study, tmp_path, same_front):
    folder = tmp_path / "run"
    run = processes.durafront("optimize", small_study, "--out", folder)
    moments = (
        lambda: processes.wait_until((folder / "run.json").exists),
        lambda: processes.wait_for_generation(folder, 20),
        lambda: processes.wait_for_generation(folder, 60),
        lambda: processes.wait_until((folder / "front.csv").exists),
    )
    for wait in moments:
        wait()
        run.kill()
        assert run.wait() == -signal.SIGKILL
        run = processes.durafront("resume", folder)
    assert run.wait(120) == 0
    assert same_front(folder)


def test_ctrl_c_says_how_to_go_on(processes, small_study, tmp_path, same_front):
    folder = tmp_path / "run"
    run = processes.durafront("optimize", small_study, "--out", folder)
    processes.wait_for_generation(folder, 5)
    run.send_signal(signal.SIGINT)
    message = run.communicate(timeout=60)[1]
    assert run.returncode == 130
    assert f"durafront resume {folder}" in message
    assert "Traceback" not in message
    assert same_front(durafront.resume(folder).folder)


def test_workers_may_join_and_die(processes, small_study, tmp_path, same_front):
    _, address = processes.scheduler()
    first = processes.worker(address)
    with Client(address, set_as_default=False) as client:

        def disturb(state, _):
            if state.generation == 10:
                processes.worker(address)
                client.wait_for_workers(2, timeout=60)
            if state.generation == 30:
                # Frozen now and killed shortly, it dies holding a task of the next generation.
                first.send_signal(signal.SIGSTOP)
                client.loop.add_callback(client.loop.call_later, 0.5, first.kill)

        client.wait_for_workers(1, timeout=60)
        run = durafront.find_front(small_study, tmp_path / "run", client=client, progress=disturb)
        assert first.wait(10) == -signal.SIGKILL
        assert client.status == "running"
    assert same_front(run.folder)


@pytest.mark.parametrize(
    ("victim", "fate", "words"),
    [
        ("scheduler", signal.SIGKILL, "scheduler was lost"),
        ("scheduler", signal.SIGSTOP, "scheduler was lost"),
        ("worker", signal.SIGKILL, "no workers"),
    ],
)
def test_a_lost_cluster_ends_in_a_message_and_the_run_resumes(
    processes, small_study, tmp_path, same_front, victim, fate, words
):
    scheduler, address = processes.scheduler()
    cluster, folder = (
        {"scheduler": scheduler, "worker": processes.worker(address)},
        tmp_path / "run",
    )
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=60)
    run = processes.durafront(
        "optimize", small_study, "--out", folder, "--scheduler", address, "--timeout", 3
    )
    processes.wait_for_generation(folder, 10)
    cluster[victim].send_signal(fate)
    message = run.communicate(timeout=90)[1]
    assert run.returncode == 1
    assert words in message
    assert "durafront resume" in message
    assert "Traceback" not in message
    redone = []
    durafront.resume(folder, progress=lambda state, _: redone.append(state.generation))
    assert redone[0] > 10
    assert same_front(folder)


@pytest.mark.parametrize("listens", [False, True], ids=["absent", "mute"])
def test_an_unreachable_scheduler_is_named(run_cli, small_study, tmp_path, monkeypatch, listens):
    monkeypatch.setattr("durafront.optimize.compute.clients._GRACE_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listens:
            ours.listen()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        outcome = run_cli(
            "optimize",
            small_study,
            "--out",
            tmp_path / "run",
            "--scheduler",
            address,
            "--timeout",
            1,
        )
    assert outcome.exit_code == 1
    assert f"No Dask scheduler could be reached at {address}" in outcome.stderr


@pytest.mark.parametrize("address", ["", "127.0.0.1", "nonsense://127.0.0.1:1"])
def test_a_malformed_address_is_bad_input(run_cli, small_study, tmp_path, address):
    outcome = run_cli("optimize", small_study, "--out", tmp_path / "run", "--scheduler", address)
    assert outcome.exit_code == 2
    assert "tcp://HOST:8786" in outcome.stderr


def test_unfit_workers_are_named_before_work_starts(run_cli, processes, small_study, tmp_path):
    _, address = processes.scheduler()
    arguments = ("optimize", small_study, "--out", tmp_path / "run", "--scheduler", address)
    assert "no workers for 0.5 s" in run_cli(*arguments, "--timeout", 0.5).stderr
    processes.worker(address, "import sys; sys.modules['durafront'] = None")
    processes.worker(
        address,
        "import durafront.optimize.compute.fingerprint as it; it.fingerprint = lambda: 'an old'",
    )
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)
        workers = list(client.nthreads())
    outcome = run_cli(*arguments)
    assert outcome.exit_code == 1
    for words in (*workers, "has no working Durafront", "has an old"):
        assert words in outcome.stderr
    assert not (tmp_path / "run").exists()
