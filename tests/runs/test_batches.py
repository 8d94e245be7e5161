import csv
import shutil

import pytest

import durafront

BATCH = """
seeds = [1, 2]
studies = ["quay.toml"]

[set]
search.population = 6
"search.generations" = 2
search.lives = 60

[sweep]
horizon = [20, 30]
"""


@pytest.fixture
def batch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    durafront.init("elhajj-2015", tmp_path / "plans" / "quay.toml")
    path = tmp_path / "plans" / "night.toml"
    path.write_text(BATCH)
    return path


def statuses(result):
    return [outcome.status for outcome in result.outcomes]


def test_a_batch_runs_each_case_and_seed_then_only_what_changed(run_cli, batch, tmp_path):
    outcome, folder = run_cli("batch", batch), tmp_path / "runs" / "night"
    assert outcome.exit_code == 0
    assert "quay, horizon=30" in outcome.stdout
    assert (folder / "fronts.png").stat().st_size > 0
    rows = list(csv.DictReader((folder / "summary.csv").read_text().splitlines()))
    assert [row["horizon"] + "/" + row["seed"] for row in rows] == ["20/1", "20/2", "30/1", "30/2"]
    run = durafront.load_run(folder / rows[3]["folder"])
    assert (run.study.model.horizon, run.seed) == (30, 2)
    lowest = run.front[0].metrics["whole_life_cost"].mean
    assert float(rows[3]["lowest_cost"]) == pytest.approx(lowest)
    assert rows[3]["cost_metric"] == "whole_life_cost" and "whole-life" in outcome.stdout

    (run.folder / "front.csv").unlink()
    batch.write_bytes(
        BATCH.replace("[20, 30]", "[20, 30, 40]").replace("[1, 2]", "[2]").encode("utf-16")
    )
    assert statuses(durafront.run_batch(batch)) == ["kept", "resumed", "done"]

    batch.write_text(BATCH.replace("[20, 30]", "[30]").replace("[1, 2]", "[2]").replace("60", "62"))
    assert statuses(durafront.run_batch(batch)) == ["redone"]
    assert durafront.load_run(folder / "superseded" / f"{run.folder.name}.1").lives == 60


def test_all_bundled_studies_share_one_summary_and_plot(run_cli, tmp_path):
    names, path = list(durafront.examples()), tmp_path / "all.toml"
    sizes = "set.search = { population = 12, generations = 1, lives = 100, finalists = 4 }"
    path.write_text(f"studies = {names}\nseeds = [1, 2]\n{sizes}\n")
    outcome = run_cli("batch", path, "--out", tmp_path / "out")
    assert outcome.exit_code == 0, outcome.stderr
    assert (tmp_path / "out" / "fronts.png").stat().st_size > 0
    summary = (tmp_path / "out" / "summary.csv").read_text("utf-8-sig")
    rows = list(csv.DictReader(summary.splitlines()))
    assert [row["case"] for row in rows] == [name for name in names for _ in (1, 2)]
    assert len({row["cost_unit"] for row in rows}) > 2
    assert all(float(row["hypervolume"]) > 0 for row in rows)


def test_a_released_run_is_kept_and_shows_in_a_notebook(repository, tmp_path):
    released = repository / "tests" / "fixtures" / "run-version-1"
    seed = durafront.load_run(released).seed
    shutil.copytree(released, tmp_path / "out" / f"b-old_seed-{seed}")
    entry = f"[[studies]]\nstudy = '{released / 'study.toml'}'\nname = '<b>old'\n"
    (tmp_path / "batch.toml").write_text(entry)
    result = durafront.run_batch(tmp_path / "batch.toml", tmp_path / "out")
    assert repr(result) == f"<BatchResult in {tmp_path / 'out'}: 1 kept>"
    assert "&lt;b&gt;old" in result._repr_html_()
    frame = result.to_pandas()
    assert ",".join(frame) == (tmp_path / "out" / "summary.csv").read_text("utf-8-sig").split()[0]
    assert frame["lowest_cost"][0] == result.outcomes[0].figures["lowest_cost"]


def test_one_failure_does_not_stop_the_rest(run_cli, batch, tmp_path):
    text = BATCH.replace("horizon = [20, 30]", "constraints.total_cost.max = [1, 1e6]")
    batch.write_text(text.replace("[1, 2]", "[1]"))
    outcome = run_cli("batch", batch, "--out", "out")
    assert outcome.exit_code == 1
    assert "1 of 2 runs failed" in outcome.stderr
    rows = list(csv.DictReader((tmp_path / "out" / "summary.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["failed", "done"]
    assert "total_cost at most 1" in rows[0]["error"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[20, 30]", "[20, -30]", "horizon: is -30"),
        ("[20, 30]", "20", "line 11: sweep.horizon: needs a list"),
        ("[20, 30]", "[20, 20]", "comes twice"),
        ("seeds", "seed", "Did you mean 'seeds'?"),
        ('"quay.toml"', '"quay.toml", "lost.toml"', "studies.1: There is no file"),
        ("[1, 2]", str(list(range(6000))), "the limit is 10,000"),
    ],
    ids=lambda text: text[:20],
)
def test_everything_is_checked_before_the_first_run(run_cli, batch, tmp_path, old, new, words):
    batch.write_text(BATCH.replace(old, new))
    outcome = run_cli("batch", batch)
    assert outcome.exit_code == 2
    assert words in outcome.stderr
    assert not (tmp_path / "runs").exists()


def test_names_stay_text_and_stay_inside_the_folder(batch, tmp_path):
    names = ("../x", "x", "=1+1")
    entries = ", ".join(f'{{ study = "quay.toml", name = "{name}" }}' for name in names)
    batch.write_text(
        BATCH.replace('"quay.toml"', entries).replace("[1, 2]", "[1]").split("[sweep]")[0]
    )
    result = durafront.run_batch(batch, "out")
    assert statuses(result) == ["done"] * 3
    assert {item.folder.resolve().parent for item in result.outcomes} == {
        tmp_path.resolve() / "out"
    }
    assert "\n'=1+1," in (tmp_path / "out" / "summary.csv").read_text()
