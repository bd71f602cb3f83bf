import numpy as np
import pytest

from bhcore import Scenario, divide, random_terminals
from bhlab.study.plans import planned


@pytest.mark.parametrize(
    ("method", "arrivals"),
    [("fewest", "poisson"), ("least-delay", "poisson"), ("least-delay", "on-off")],
)
def test_a_kept_plan_is_what_divide_gives(tmp_path, monkeypatch, method, arrivals):
    monkeypatch.setenv("BHCORE_PLANS", str(tmp_path))
    for load_bps in (1e9, 4e9):
        case = (random_terminals(60, load_bps), Scenario(arrivals=arrivals), method, 3)
        expected = divide(*case, time_limit_s=None)
        for _ in ("written", "read"):
            kept = planned(*case, time_limit_s=None)
            assert repr(kept) == repr(expected)
            assert np.array_equal(kept.centers_km, expected.centers_km)
            assert np.array_equal(kept.labels, expected.labels)
    assert list(tmp_path.glob("*.npz"))
