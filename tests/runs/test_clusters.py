"""What a cluster does for runs and batches. Its workers are threads here, which start quickly."""

import errno
import logging
import os
from contextlib import contextmanager

import pytest
from distributed import Client, LocalCluster

import durafront
from durafront.optimize.compute.runners import Compute
from durafront.optimize.runs import side_by_side
from durafront.problems.sampling.sample import Sample, run_in_turn
from durafront.problems.study.space import DecisionSpace


@contextmanager
def loopback_cluster(workers, threads=1):
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            processes=False,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
            memory_limit=0,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with loopback_cluster(2, threads=2) as found:
        yield found


def test_an_adaptive_cluster_starts_from_no_workers(small_study, tmp_path):
    with loopback_cluster(0) as client:
        client.cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=100)
        run = durafront.find_front(small_study, tmp_path, generations=1, client=client, timeout=20)
    assert run.front


def test_a_workers_own_error_names_the_worker(client):
    def task(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with (
        Compute(client=client).runner() as runner,
        pytest.raises(durafront.DurafrontError, match=r"Worker tcp://127.0.0.1.*No space left"),
    ):
        runner(task, [1], ())


def test_a_model_that_a_worker_lacks_is_named(client):
    class FromAnotherPackage:
        def __reduce__(self):
            return __import__, ("pier_models",)

    with (
        Compute(client=client).runner() as runner,
        pytest.raises(durafront.DurafrontError, match=r"Worker tcp.*pier_models.*Install"),
    ):
        runner(id, [FromAnotherPackage()], ())


@pytest.mark.parametrize("name", durafront.examples())
def test_splitting_by_policies_changes_no_digit(name):
    class Wide:
        threads, task_seconds, tasks = 10, 1e-12, 0

        def __call__(self, task, pieces, arguments):
            self.tasks = len(pieces)
            return run_in_turn(task, pieces, arguments)

    study, wide = durafront.load_study(name), Wide()
    space = DecisionSpace(study.model)
    policies = [space.candidate(space.listed(n)).policy for n in range(7)]
    whole, split = Sample(study, 40), Sample(study, 40, runner=wide)
    assert (
        split.values(policies, study.objectives) == whole.values(policies, study.objectives)
    ).all()
    assert split.estimates(policies) == whole.estimates(policies)
    assert wide.tasks >= 6


def test_runs_side_by_side_equal_runs_alone(client, small_study, tmp_path, same_front, monkeypatch):
    """Turns last one generation, and the workers twice forget all their runs."""
    monkeypatch.setattr(side_by_side, "TURN_SECONDS", 0)
    replace, turns = side_by_side.replace, []

    def forgetful(*arguments, **changes):
        turns.append(1)
        if len(turns) in (5, 10):
            side_by_side._PAUSED.clear()
        return replace(*arguments, **changes)

    monkeypatch.setattr(side_by_side, "replace", forgetful)
    short = "[[studies]]\nstudy = 'elhajj-2015'\nset.search = {generations = 2, lives = 50}\n"
    limits, path = "sweep.constraints.total_cost.max = [1, 1e6]", tmp_path / "batch.toml"
    path.write_text(f"[[studies]]\nstudy = '{small_study}'\n{short}{limits}")
    result = durafront.run_batch(path, tmp_path / "out", client=client)
    assert [outcome.status for outcome in result.outcomes] == ["done", "failed", "done"]
    assert same_front(result.outcomes[0].folder)
    assert "total_cost at most 1" in result.outcomes[1].error
    assert (result.outcomes[1].folder / "search.jsonl").read_text().count("\n") >= 2
    assert len(turns) > 10


def test_a_slow_run_spreads_over_spare_threads(
    client, small_study, tmp_path, same_front, monkeypatch
):
    shares, share = [], side_by_side.SideBySide._share
    monkeypatch.setattr(side_by_side, "SLOW_GENERATION_SECONDS", 0)
    monkeypatch.setattr(
        side_by_side.SideBySide, "_share", lambda *both: shares.append(share(*both)) or shares[-1]
    )
    (path := tmp_path / "batch.toml").write_text(f"studies = ['{small_study}']")
    [outcome] = durafront.run_batch(path, tmp_path / "out", client=client).outcomes
    assert same_front(outcome.folder)
    assert {len(threads) for threads in shares} == {4}


def test_an_interrupted_batch_goes_on(client, small_study, tmp_path, same_front, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(side_by_side, "TURN_SECONDS", 0)
    entry, path = f"[[studies]]\nstudy = '{small_study}'\n", tmp_path / "batch.toml"
    limit = "set.constraints.total_cost.max = 1"
    path.write_text(f"{entry}{entry}name = 'fails'\nset.search.generations = 1\n{limit}")
    with pytest.raises(KeyboardInterrupt, match="Run the same command"):
        durafront.run_batch(path, tmp_path / "out", client=client, progress=interrupt)
    path.write_text(entry)
    [outcome] = durafront.run_batch(path, tmp_path / "out", client=client).outcomes
    assert outcome.status == "resumed"
    assert same_front(outcome.folder)
