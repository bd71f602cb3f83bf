import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from bhcore import Scenario, divide, random_terminals, simulate


@pytest.mark.parametrize("arrivals", ["poisson", "on-off"])
def test_it_is_one_hexagonal_lattice_in_the_allowed_range(arrivals):
    scenario = Scenario(arrivals=arrivals, min_radius_km=45, max_radius_km=60)
    grid = divide(random_terminals(200, 4e9), scenario, "best-grid")
    (radius_km,) = set(grid.radii_km)
    assert 45 <= radius_km <= 60
    squares = pdist(grid.centers_km, "sqeuclidean") / (3 * radius_km**2)
    assert squares == pytest.approx(squares.round())
    lattice = {a * a + a * b + b * b for a in range(30) for b in range(1, 30)}
    assert set(squares.round()) <= lattice
    assert (cdist(grid.terminals.xy_km, grid.centers_km).argmin(axis=1) == grid.labels).all()


def test_it_is_wide_for_steady_traffic_and_narrow_for_bursts():
    terminals = random_terminals(200, 4e9)
    steady, bursty = (
        divide(terminals, Scenario(arrivals=a), "best-grid") for a in ("poisson", "on-off")
    )
    assert bursty.radii_km[0] < 52 < steady.radii_km[0]


@pytest.mark.parametrize("arrivals", ["poisson", "on-off", "files"])
@pytest.mark.parametrize(
    ("count", "clusters", "load_bps"), [(200, 0, 4e9), (200, 6, 1.5e9), (1000, 0, 2e9)]
)
def test_least_delay_is_never_3_percent_behind_it_nor_it_behind_the_grid(
    arrivals, count, clusters, load_bps
):
    terminals, scenario = (
        random_terminals(count, load_bps, clusters=clusters),
        Scenario(arrivals=arrivals),
    )
    cells = [divide(terminals, scenario, each) for each in ("least-delay", "best-grid", "grid")]
    ours, best, papers = (simulate(each).mean_delay_s for each in cells)
    assert ours <= 1.03 * best <= 1.03**2 * papers < np.inf


@pytest.mark.parametrize("arrivals", ["on-off", "files"])
@pytest.mark.parametrize(("method", "clusters"), [("grid", 0), ("variable", 0), ("grid", 6)])
def test_delay_aware_is_never_3_percent_behind_lqp_under_bursts(arrivals, method, clusters):
    terminals = random_terminals(load_bps=1e9, clusters=clusters)
    cells = divide(terminals, Scenario(arrivals=arrivals), method)
    for share in (0.2, 0.6, 0.9):
        loaded = cells.with_load(share * cells.load_limit_bps)
        assert simulate(loaded, "delay-aware").mean_delay_s <= 1.03 * simulate(loaded).mean_delay_s
