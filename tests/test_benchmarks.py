"""How two trees' results are compared. Nothing here is timed."""

from benchmarks.against import in_turns, side_by_side
from benchmarks.trees import Tree


def test_measures_are_matched_by_their_words_and_their_medians_compared():
    before = [("a step of 339 tokens (target 15)", f"{ms} ms") for ms in ("30.0", "1,000.0", "9.0")]
    after = [("a step of 340 tokens (target 7)", f"{ms} ms") for ms in ("16.0", "15.0", "14.0")]
    assert list(side_by_side(before, after)) == [("a step of 340 tokens", "30.0 ms", "15.0 ms", "0.50")]


def test_there_is_no_ratio_without_two_values_in_one_unit():
    before = [("gone", "1"), ("rescaled", "2 s"), ("none", "0")]
    after = [("rescaled", "900 ms"), ("none", "1"), ("added", "3")]
    assert [row[-1] for row in side_by_side(before, after)] == ["-"] * 4


def test_the_trees_swap_places_each_round():
    ticks = iter(range(6))
    assert in_turns([lambda: [next(ticks)]] * 2, rounds=3) == [[0, 3, 4], [1, 2, 5]]


def test_a_tree_runs_its_own_command_and_not_the_installed_one(tmp_path):
    package = tmp_path / "tree/sar_monitor"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "cli.py").write_text("def main(): print('exported')")
    assert Tree("old", package.parent).sar_monitor("replay", cwd=tmp_path).output == "exported\n"
