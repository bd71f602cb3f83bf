from itertools import product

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


@pytest.mark.parametrize(("method", "files"), [("fixed", 1), ("variable", 4)])
def test_a_plan_is_shared_by_the_cases_that_cannot_change_it(tmp_path, monkeypatch, method, files):
    monkeypatch.setenv("BHCORE_PLANS", str(tmp_path))
    options = {"time_limit_s": None, "restarts": 2}
    others = {"arrivals": "files", "deadline_s": 0.1, "packet_bits": 12_000}
    scenarios = [{}, others, {"beams": 2, "duration_s": 1}, {"link": "terminal"}]
    for load_bps, keys in product((1e8, 5e8, 2e10), scenarios):  # only the last is too much
        case = (random_terminals(40, load_bps), Scenario(**keys), method, 3)
        kept, expected = planned(*case, **options), divide(*case, **options)
        assert repr(kept) == repr(expected)
        assert np.array_equal(kept.centers_km, expected.centers_km)
    assert len(list(tmp_path.glob("*.npz"))) == files
