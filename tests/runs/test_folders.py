"""Run folders: nothing is lost, and what was written stays readable."""

import errno
import json
import os
import shutil
import tomllib
from pathlib import Path

import pytest

import durafront
from durafront.results.runs.folder import locked

FIXTURES = Path(__file__).parent.parent / "fixtures"


def test_a_run_is_never_overwritten_unasked(run_cli, small_study, copy, same_front):
    (copy / "notes.txt").write_text("mine")
    arguments = ("optimize", small_study, "--out", copy, "--generations", 1)
    refused = run_cli(*arguments)
    assert refused.exit_code == 2
    assert "--overwrite" in refused.stderr
    assert same_front(copy)
    assert run_cli(*arguments, "--overwrite").exit_code == 0
    assert len(durafront.load_run(copy).history) == 1
    assert (copy / "notes.txt").read_text() == "mine"


def test_a_users_own_study_file_is_not_taken_for_a_run(run_cli, tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    assert run_cli("optimize", "harbour", "--out", tmp_path, "--overwrite").exit_code == 2
    assert (tmp_path / "study.toml").read_text() == "mine"


def test_without_out_each_run_gets_a_new_folder(small_study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = [durafront.find_front(small_study, generations=1).folder for _ in range(2)]
    assert folders == [Path("runs/small"), Path("runs/small-2")]


def test_a_folder_has_one_writer(run_cli, copy):
    with locked(copy):
        outcome = run_cli("resume", copy, "--generations", 61)
    assert outcome.exit_code == 2
    assert "another Durafront" in outcome.stderr


def test_an_extended_run_equals_a_longer_one(run_cli, small_study, tmp_path, same_front):
    durafront.find_front(small_study, tmp_path / "run", generations=25)
    assert run_cli("resume", tmp_path / "run", "--generations", 60).exit_code == 0
    assert same_front(tmp_path / "run")


def test_a_run_stopped_in_its_closing_search_goes_on_from_there(copy, same_front):
    journal = (copy / "search.jsonl").read_bytes()
    lines = journal.splitlines(keepends=True)
    assert b'"closing":true' in lines[-2]
    (copy / "search.jsonl").write_bytes(b"".join(lines[:-1]))
    (copy / "front.csv").unlink()
    assert same_front(durafront.resume(copy).folder)
    assert (copy / "search.jsonl").read_bytes() == journal


def test_a_run_stopped_by_its_time_limit_can_be_finished(small_study, tmp_path, same_front):
    keys = {"search.time_limit_seconds": 1e-9}
    run = durafront.find_front(small_study, tmp_path / "run", overrides=keys)
    assert (run.stopped_by, len(run.history)) == ("time limit", 1)
    assert durafront.resume(run.folder).stopped_by == "generations"
    assert same_front(run.folder)


def test_the_folders_study_repeats_the_run(copy, tmp_path, same_front):
    assert same_front(durafront.find_front(copy / "study.toml", tmp_path / "again").folder)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda text: text.replace(b'"values":[[', b'"values":[[1', 1),
    ],
    ids=["truncated", "altered"],
)
def test_a_damaged_checkpoint_is_named_and_its_sound_part_kept(run_cli, copy, same_front, damage):
    (copy / "search.jsonl").write_bytes(damage((copy / "search.jsonl").read_bytes()))
    (copy / "front.csv").unlink()
    outcome = run_cli("resume", copy)
    assert outcome.exit_code == 0
    assert "cut short or damaged" in outcome.stderr
    assert same_front(copy)


def test_a_truncated_record_is_named_and_rebuilt(run_cli, copy, same_front):
    (copy / "run.json").write_text((copy / "run.json").read_text()[:3000])
    with pytest.raises(durafront.InputError, match=r"damaged.*durafront resume"):
        durafront.load_run(copy)
    assert "Generation" not in run_cli("resume", copy).stderr
    assert same_front(durafront.load_run(copy).folder)


def test_a_full_disk_while_searching_keeps_the_finished_work(small_study, tmp_path, same_front):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill_the_disk(generation, _):
        if generation.generation == 20:
            size = (tmp_path / "run" / "search.jsonl").stat().st_size
            resource.setrlimit(resource.RLIMIT_FSIZE, (size + 100, limits[1]))

    try:
        with pytest.raises(durafront.DurafrontError, match=r"(?s)free space.*durafront resume"):
            durafront.find_front(small_study, tmp_path / "run", progress=fill_the_disk)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    redone = []
    durafront.resume(tmp_path / "run", progress=lambda state, _: redone.append(state.generation))
    assert redone[0] == 21
    assert same_front(tmp_path / "run")


def test_a_full_disk_leaves_the_old_files_whole(run_cli, copy, same_front, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    outcome = run_cli("resume", copy, "--generations", 70)
    assert outcome.exit_code == 1
    assert "No space left" in outcome.stderr
    assert same_front(durafront.load_run(copy).folder)
    assert not list(copy.glob("*.partial"))


def test_a_newer_format_is_refused(run_cli, copy):
    (copy / "run.json").write_text(json.dumps({"format_version": 4}))
    outcome = run_cli("resume", copy)
    assert outcome.exit_code == 2
    assert "format version 4" in outcome.stderr


def test_a_version_1_folder_opens_whole_and_can_be_extended(tmp_path):
    folder = Path(shutil.copytree(FIXTURES / "run-version-1", tmp_path / "old"))
    record, run = json.loads((folder / "run.json").read_text()), durafront.load_run(folder)
    assert [item.to_json() for item in run.front] == record["front"]
    saved = durafront.load_study(folder / "study.toml", {"search.orderly": False})
    assert (saved.settings, saved.model) == (run.study.settings, run.study.model)
    assert durafront.resume(folder).front == run.front
    assert json.loads((folder / "run.json").read_text()) == record
    extended = durafront.resume(folder, generations=4)
    assert [step.evaluations for step in extended.history] == [8, 16, 24, 32]
    assert [step.hypervolume for step in extended.history[:3]] == pytest.approx(
        [step.hypervolume for step in run.history]
    )


@pytest.mark.parametrize("model", ["three-phase", "spatial", "strength", "markov"])
def test_a_version_1_study_opens_whole(model):
    def holds(resolved, written):
        if isinstance(written, dict):
            return all(holds(resolved[key], value) for key, value in written.items())
        return resolved == written

    path = FIXTURES / "studies-version-1" / f"{model}.toml"
    assert holds(durafront.load_study(path).resolved(), tomllib.loads(path.read_text("utf-8")))


@pytest.mark.parametrize("is_damaged", [False, True])
@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_run_goes_on_in_the_space_that_it_began_in(version, is_damaged, tmp_path):
    folder = Path(shutil.copytree(FIXTURES / f"run-version-{version}", tmp_path / "old"))
    before, is_orderly = durafront.load_run(folder), version == 3
    if is_damaged:
        (folder / "run.json").write_text("{")
    durafront.resume(folder, generations=len(before.history) + 1)
    assert durafront.load_run(folder).study.settings.search.orderly == is_orderly
    journal = (folder / "search.jsonl").read_text().splitlines()
    space, tried = before.study.with_overrides({"search.orderly": True}).space(), []
    for line in journal[len(before.history) :]:
        tried += map(tuple, json.loads(line)["codes"])
    # The eight new policies of the first format's run are too few to tell.
    if version > 1:
        assert all(space.candidate(codes).codes == codes for codes in tried) == is_orderly


def test_a_batch_keeps_a_run_from_before_order_until_it_asks_for_order(tmp_path):
    folder = Path(shutil.copytree(FIXTURES / "run-version-2", tmp_path / "out" / "quay_seed-1"))
    shutil.copy(folder / "study.toml", tmp_path / "quay.toml")

    def status(setting=""):
        (tmp_path / "batch.toml").write_text(f'studies = ["quay.toml"]\n[set]\n{setting}')
        return durafront.run_batch(tmp_path / "batch.toml", tmp_path / "out").outcomes[0].status

    assert status() == "kept"
    (folder / "front.csv").unlink()
    assert [status(), status(), status("search.orderly = false")] == ["resumed", "kept", "kept"]
    assert [status("search.orderly = true"), status()] == ["redone", "kept"]
    assert [status("search.orderly = false"), status()] == ["redone", "redone"]


def test_a_version_2_folder_opens_whole_and_can_be_extended(tmp_path):
    folder = Path(shutil.copytree(FIXTURES / "run-version-2", tmp_path / "old"))
    record, run = json.loads((folder / "run.json").read_text()), durafront.load_run(folder)
    assert [item.to_json() for item in run.front] == record["front"]
    lines = (folder / "search.jsonl").read_text().splitlines()
    assert '"beaten"' in lines[1]
    assert '"closing"' in lines[2]
    extended = durafront.resume(folder, generations=3)
    assert [step.evaluations for step in extended.history] == [24, 48, 72]
    assert not any("damaged" in warning for warning in extended.warnings)
    assert (folder / "search.jsonl").read_text().splitlines()[:2] == lines[:2]
