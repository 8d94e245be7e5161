import pytest

from durafront.simulator.policies import phrases


@pytest.mark.parametrize(
    ("interval", "words"),
    [
        (1, "every year"),
        (2.5, "every 2.5 years"),
        ({"7": 2, "9": 10, "8": 10}, "after 10 years at CI 9 to 8, 2 at CI 7"),
        ({"other": 1, "9": "none", "8": 1}, "never at CI 9, after 1 year at CI 8, 1 otherwise"),
        ({"9": 10, "7": 10, "other": 1}, "after 10 years at CI 9, 10 at CI 7, 1 otherwise"),
    ],
)
def test_waits_give_their_unit_once_and_join_neighbours(interval, words):
    assert phrases.waits(interval) == words


def test_a_range_takes_the_users_ratings_only_where_both_ends_have_one():
    ratings = {9: "A", 7: "C"}
    assert phrases.ci_range([9, 8, 7], ratings) == "rating A to C"
    assert phrases.ci_range([9, 8], ratings) == "CI 9 to 8"


def test_a_run_ends_at_a_gap():
    table = {9: "coat", 8: "coat", 6: "coat", 5: "patch"}
    found = phrases.runs(range(9, -1, -1), table.get)
    assert found == [([9, 8], "coat"), ([6], "coat"), ([5], "patch")]


def test_lists_and_counts_read_as_english():
    assert [phrases.listed("abc"[:count]) for count in range(4)] == [
        "",
        "a",
        "a and b",
        "a, b and c",
    ]
    assert (phrases.counted(1, "job"), phrases.counted(1200, "job")) == ("1 job", "1,200 jobs")
