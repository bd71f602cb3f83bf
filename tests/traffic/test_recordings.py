import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

script = SimpleNamespace(**runpy.run_path(Path(__file__).parents[1] / "benchmarks/recordings.py"))
SMALL = {"layouts": 1, "fit_layouts": 1, "loads_gbps": [2.0], "duration_s": 5}


def test_stacked_users_keep_their_bytes_and_reach_each_terminals_rate(tmp_path):
    # Each user has 1,000 bytes in every other slot, on a clock of its own.
    rows = [f"{t0 + k / 100:.3f},{t0},1000" for t0 in (0, 1_700_000_000) for k in range(1000)]
    (path := tmp_path / "users.csv").write_text("\n".join(["time_s,user,bytes", *rows[::-1]]))
    users = script.read_users(path)
    assert [each.tolist() for each in users] == [[8000, 0] * 999 + [8000]] * 2
    bits = script.stack(users, np.array([0, 8e5, 8.3e6, 8.5e6]), 4000, seed=0)
    assert bits.mean(axis=0) / 0.005 == pytest.approx([0, 8e5, 8e6, 8.8e6], rel=0.002)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,bytes\n0,1", "lacks the column user"),
        ("time_s,user,bytes\n0,a,1\n2,a,-1", "row 2"),
        ("time_s,user,bytes\nnoon,a,1", "row 1"),
        ("time_s,user,bytes\n0,a,1\n1e9,a,1", "lasts over"),
        ("time_s,user,bytes\n0,a,1", "no user"),
    ],
)
def test_a_bad_file_is_refused_by_its_fault(tmp_path, text, message):
    (path := tmp_path / "users.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        script.read_users(path)


def test_the_model_is_within_10_percent_of_the_phones(data):
    methods, rates_mbps = ["grid", "variable"], [10, 100]
    runs = script.compared(
        [data / "phone_downlink.csv.gz"], methods=methods, rates_mbps=rates_mbps, **SMALL
    )
    assert runs.method.tolist() == methods
    assert runs.download_mbps.eq(10).all()
    assert runs.model_ms.tolist() == pytest.approx(runs.recorded_ms.tolist(), rel=0.1)
