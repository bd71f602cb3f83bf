import numpy as np
import pandas as pd
import pytest

from bhcore.study.intervals import interval_of, percent_below, stacked, summarise_stable

RUNS = pd.DataFrame(
    [("a", 0, 10.0), ("a", 1, 20.0), ("a", 2, 5), ("b", 1, 5.0), ("b", 0, 9.0), ("b", 2, np.inf)],
    columns=["method", "layout", "ms"],
)


def test_an_interval_by_hand():
    # Two samples 10 apart have a standard error of 5, and Student's table gives 12.706 for one df.
    assert f"{interval_of(RUNS[RUNS.layout < 2], 'ms', method='a'):+.1f}" == "+15.0 ± 63.5"
    with pytest.raises(ValueError, match="no run with"):
        interval_of(RUNS, "ms", method="c")


def test_a_cut_pairs_runs_by_case_and_layout():
    both = stacked("study", {"one": RUNS, "two": RUNS.assign(ms=2 * RUNS.ms)})
    cuts = percent_below(both, "ms", method="a")
    np.testing.assert_allclose(cuts, [0, 0, 0, 75, 10, np.nan] * 2)


def test_means_over_the_stable_layouts_count_the_rest():
    runs = pd.concat([RUNS[::-1], RUNS[-1:].assign(method="c")], ignore_index=True)
    means = summarise_stable(runs.assign(stable=np.isfinite(runs.ms)))
    rows = means[["method", "ms", "jammed"]].to_numpy().tolist()
    assert rows == [["b", 7, 1], ["a", 35 / 3, 0], ["c", np.inf, 1]]
