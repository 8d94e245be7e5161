"""An odd record gets a question or a warning that names its line, and nothing vanishes."""

import datetime
from pathlib import Path

import numpy as np
import pytest

import durafront
from durafront.problems.study.existing import start_from
from durafront.problems.study.history import read_history
from durafront.problems.tables.options import TableOptions

RECORDS = Path(__file__).parents[1] / "fixtures" / "records"
TODAY = datetime.date.today()
SOON = TODAY + datetime.timedelta(days=3)


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "past.csv").write_text(text, encoding="utf-8")
        return tmp_path / "past.csv"

    return write


def start_of(path, name="harbour", built=None, ci=None, age=None, done=()):
    study = durafront.load_study(name)
    return start_from(study, ci, age, {}, read_history(path, study, TableOptions(), built), done)


def events(start):
    past = [(item["age"], item.get("ci"), item.get("action")) for item in start.keys["record"]]
    return past, start.keys["initial_ci"]


def belief_of(name, record, age, **keys):
    return durafront.load_study(name, {"record": record, "initial_age": age, **keys}).model.belief


@pytest.mark.parametrize(
    ("past", "future"),
    [
        ("2012", str(TODAY.year + 1)),
        ("2012-05-20", SOON.isoformat()),
        ("20.05.2012", f"{SOON:%d.%m.%Y}"),
        ("20 May 2012", f"{SOON:%d %b %Y}"),
        ("20120520", f"{SOON:%Y%m%d}"),
        ("41049", str((SOON - datetime.date(1899, 12, 30)).days)),
        ("May 2012", f"{TODAY + datetime.timedelta(days=35):%B %Y}"),
    ],
)
def test_a_date_after_today_is_refused_by_its_line(table, past, future):
    with pytest.raises(durafront.InputError, match=r"line 3, .* is after today"):
        start_of(table(f"Date,CI,Work\n{past},8,\n{future},,CR2\n"), built=1998)


@pytest.mark.parametrize("spelling", ["%Y", "%Y-%m", "%B %Y", "%Y-%m-%d 23:30"])
def test_today_is_not_in_the_future(table, spelling):
    path = table(f"Date,CI\n{TODAY.strftime(spelling)},4\n")
    assert start_of(path, built=1998).keys["initial_ci"] == 4


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ("age,ci\n9,8\n32,4\n", {"built": TODAY.year - 30}),
        ("age,ci\n9,8\n32,4\n", {"age": 30}),
        (f"age,ci,built\n9,8,\n32,4,{TODAY.year - 30}\n", {}),
        (f"age,ci,year\n9,8,2007\n32,4,{TODAY.year + 2}\n", {}),
    ],
)
def test_an_age_beyond_todays_is_refused_by_its_line(table, text, given):
    with pytest.raises(durafront.InputError, match="line 3"):
        start_of(table(text), **given)


def test_a_row_with_a_time_and_nothing_else_is_named(table):
    study = durafront.load_study("harbour")
    history = read_history(table("age,ci\n9,n/a\n20,6\n"), study, TableOptions(), None)
    assert "line 2: no finding" in history.warnings[0]


def test_work_that_may_be_only_planned_is_pointed_out(table):
    [warning] = start_of(table("age,ci,work\n28,4,\n32,,CR2\n")).warnings
    assert "line 3: this work is taken as done" in warning


@pytest.mark.parametrize("rows", ["28,6\n28,3", "28,3\n28,6"])
def test_of_two_findings_at_one_time_the_worse_is_taken(table, rows):
    start = start_of(table(f"age,ci\n14,8\n{rows}\n"))
    assert events(start) == ([(14, 8, None)], 3)
    assert "line 4: CI" in start.warnings[0]


def test_the_worse_finding_counts_in_a_study_and_beside_a_flag(table):
    assert events(start_of(table("age,ci\n28,3\n"), ci=6, age=28)) == ([], 3)
    for today in ({"initial_ci": 6}, {}):
        belief = belief_of("bridge-deck", [{"age": 60, "ci": ci} for ci in (4, 7)], 60, **today)
        assert set(belief.particles.ci) == {4}
        assert "the worse is taken: CI 4" in belief.oddities[-1].text


@pytest.mark.parametrize(
    "rows",
    [
        "14,8,\n28,3,CR3\n28,9,",
        "14,8,\n28,3,\n28,,CR3\n28,9,",
        "28,9,\n28,,CR3\n28,3,\n14,8,",
        "14,8,\n28,,CR3\n28,3,\n28,9,",
    ],
)
def test_a_finding_before_work_and_one_after_it_may_share_a_date(table, rows):
    start = start_of(table(f"age,ci,work\n{rows}\n"))
    assert (events(start), start.warnings) == (([(14, 8, None), (28, 3, "CR3")], 9), [])


def test_a_finding_may_be_repeated_beside_each_piece_of_work(table):
    start = start_of(table("age,ci,work\n28,3,CR3\n28,3,HI\n"))
    assert (events(start), start.warnings) == (([(28, 3, "CR3"), (28, None, "HI")], None), [])


@pytest.mark.parametrize("name", ["bridge-deck", "harbour"])
def test_recorded_work_restores_what_it_does_in_a_simulated_life(name):
    """The right values are the manual's: `lowest_ci` and `restores_to`, or an action's phases."""
    reach = {"patch": (4, 7), "overlay": (4, 8), "replace": (0, 9), "CR1": (7, 9), "CR2": (4, 9)}
    model = durafront.load_study(name).model
    for action in sorted(reach.keys() & model.action_names()):
        particles, (lowest, best) = belief_of(name, [], 30).particles, reach[action]
        before = particles.ci.copy()
        particles.work(action)
        assert len(set(before)) > 5
        expected = np.where(before >= lowest, np.maximum(before, best), before)
        np.testing.assert_array_equal(particles.ci, expected)


@pytest.mark.parametrize(
    ("name", "age", "ci", "action"),
    [
        ("harbour", 30, 3, "CR1"),
        ("harbour", 30, 3, "HI"),
        ("bridge-deck", 70, 2, "patch"),
        # So rare at this age that a slip of the pen would be likelier.
        ("bridge-deck", 12, 2, "overlay"),
        ("bridge-deck", 10, 8, "patch"),
        ("li-deck", 5, 9, "repair"),
    ],
)
def test_work_that_cannot_help_restores_nothing(name, age, ci, action):
    belief = belief_of(name, [{"age": age, "ci": ci, "action": action}], age)
    assert set(belief.particles.ci) == {ci}
    assert f"'{action}' at age {age} cannot help" in belief.oddities[-1].text


@pytest.mark.parametrize(
    ("error_sd", "was", "now", "is_odd"),
    [(0, 5, 6, True), (0, 5, 5, False), (0.5, 5, 7, False), (0.5, 5, 8, True), (2, 0, 1, True)],
)
def test_an_improvement_is_odd_only_beyond_the_inspectors_error(error_sd, was, now, is_odd):
    keys = {"initial_ci": now, "inspection.error_sd": error_sd}
    belief = belief_of("bridge-deck", [{"age": 40, "ci": was}], 42, **keys)
    assert any("What work was done?" in text for text in belief.warnings) == is_odd


def test_a_later_finding_adds_to_the_studys_own_and_work_can_be_named():
    quay = durafront.load_study("harbour", {"initial_ci": 3, "initial_age": 35})
    assert events(start_from(quay, 2, 36, {}, None)) == ([(35, 3, None)], 2)
    assert events(start_from(quay, None, 37, {}, None)) == ([(35, 3, None)], None)
    assert events(start_from(quay, 6, 52, {}, None, ["cr3"])) == ([(35, 3, "CR3")], 6)
    later = start_from(quay, 6, 52, {}, None, ["HI=37", "CR3=36"])
    assert events(later) == ([(35, 3, None), (36, None, "CR3"), (37, None, "HI")], 6)


def test_work_on_a_line_of_its_own_is_named_by_that_line(table):
    start = start_of(table("age,ci,work\n30,3,\n30,,CR1\n"))
    assert start.places["record", "0"].endswith("line 3")
    belief = belief_of("harbour", [{"age": 30, "ci": 3}, {"age": 30, "action": "CR1"}], 30)
    assert [item.number for item in belief.oddities] == [1]


def test_a_history_does_not_silently_drop_what_the_study_knows(table):
    quay = durafront.load_study("harbour", {"initial_ci": 3, "initial_age": 35})
    for rows, count in (("20,6", 1), ("20,6\n35,3", 0)):
        history = read_history(table(f"age,ci\n{rows}\n"), quay, TableOptions(), None)
        assert len(start_from(quay, None, None, {}, history).warnings) == count


def test_measured_names_match_in_any_case(run_cli):
    outcome = run_cli("advise", "harbour", "--ci", 8, "--measured", "pH=12.9", "--lives", 50)
    assert "pH of the concrete 12.9" in outcome.stdout
    start = start_from(
        durafront.load_study("harbour"), 8, None, {"PH": 12.9, "Chloride": 0.2}, None
    )
    assert start.keys["initial_measured"] == {"pH": 12.9, "chloride": 0.2}
    for again in ("pH=11", "ph=11"):
        outcome = run_cli("advise", "harbour", "--measured", "pH=12.9", "--measured", again)
        assert (outcome.exit_code, "twice" in outcome.stderr) == (2, True)


def test_a_forecast_may_call_for_a_treatment():
    policy = {"interval": 5, "forecast_ci": 6, "forecast_chance": 0.5, "action": "HI"}
    assert "chloride" in durafront.advise("harbour", policy, ci=8, lives=50).look_for


def test_a_policy_with_no_keys_says_whether_a_failure_forces_replacement():
    for noticed, is_forced in (({}, True), ({"loss.failure_noticed": "at-inspection"}, False)):
        model = durafront.load_study("gamma-inspection", noticed).model
        assert ("forces a replacement" in model.describe(model.policy_type())) == is_forced


@pytest.mark.parametrize(
    ("name", "file", "line", "action"),
    [
        ("harbour", "same_year.csv", 5, "CR3"),
        ("harbour", "too_light.csv", 2, "CR3"),
        ("bridge-deck", "out_of_range.csv", 3, "replace"),
    ],
)
def test_the_advice_is_for_the_true_condition_and_names_the_odd_line(name, file, line, action):
    built = 1998 if file == "same_year.csv" else None
    advice = durafront.advise(name, history=RECORDS / file, built=built, lives=50)
    assert (advice.action, advice.is_reliable) == (action, True)
    assert sum(f"{file}, line {line}: " in text for text in advice.warnings) == 1


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("bridge-deck", "age,CI\n60,0\n62,6\n"),
        ("bridge-deck", "age,ci,work\n60,2,patch\n62,7,\n"),
        ("harbour", "age,ci,work\n25,3,CP\n27,6,\n"),
        ("gamma-inspection", "age,loss\n15,9\n18,2\n"),
        ("li-deck", "age,ci,work\n40,6,coating\n42,9,\n"),
    ],
)
def test_an_improvement_with_no_work_to_explain_it_is_asked_about(run_cli, table, name, text):
    outcome = run_cli("advise", name, "--history", table(text))
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert "past.csv, line 3: " in outcome.stderr
    assert "What work was done?" in " ".join(outcome.stderr.split())


def test_a_study_with_an_odd_record_opens_and_names_the_lines(tmp_path):
    path = durafront.init("bridge-deck", tmp_path / "deck.toml", ci=6, age=62)
    lines = [*path.read_text("utf-8").splitlines(), "[[record]]", "age = 60", "ci = 0"]
    path.write_text("\n".join([*lines, 'action = "patch"']), "utf-8")
    today = next(at for at, line in enumerate(lines, 1) if line.startswith("initial_ci"))
    advice = durafront.advise(path, lives=50)
    assert not advice.is_reliable
    for text in map(" ".join, (advice.warnings, durafront.load_study(path).warnings())):
        assert f"line {len(lines) - 2}: 'patch' at age 60 cannot help" in text
        assert f"line {today}: CI 6 at age 62 is very unlikely after CI 0" in text


def test_the_lower_of_two_ph_values_is_the_worse(table):
    assert start_of(table("age,pH\n5,12.5\n5,12.9\n")).keys["initial_measured"] == {"pH": 12.5}


def test_work_that_was_advised_and_done_is_asked_for_and_then_kept(run_cli, tmp_path):
    quay = durafront.init("harbour", tmp_path / "quay.toml", ci=3, age=35)
    later = ("advise", quay, "--ci", 6, "--age", 52, "--lives", 50)
    assert "--done" in run_cli(*later).stderr
    assert run_cli(*later, "--done", "CR3", "--export", tmp_path / "now.toml").exit_code == 0
    advice = durafront.advise(tmp_path / "now.toml", lives=2000)
    assert [(item.age, item.ci, item.action) for item in advice.study.model.record] == [
        (35, 3, "CR3")
    ]
    assert advice.remaining_life.median == pytest.approx(17, abs=1)


def test_an_exported_policy_whose_name_is_taken_gets_a_free_one(tmp_path):
    path, keys = tmp_path / "now.toml", {"policies.policy": {"interval": 9, "trigger": 2}}
    advised = {"interval": 3, "trigger": 5}
    durafront.advise("bridge-deck", advised, ci=6, lives=50, overrides=keys, export=path)
    policies = durafront.load_study(path).model.policies
    assert (policies["policy"].interval, policies["policy-2"].interval) == (9, 3)
    durafront.advise(path, "policy-2", lives=50, export=path, overwrite=True)
    assert durafront.load_study(path).model.policies == policies
