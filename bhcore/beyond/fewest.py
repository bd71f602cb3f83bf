"""The `fewest` method: the least number of cells of the fixed radius, placed anywhere."""

from bhcore.beyond.cover import fewest_cover
from bhcore.budget import Budget
from bhcore.division import Division
from bhcore.scenario import Scenario
from bhcore.terminals import Terminals


def fewest(terminals: Terminals, scenario: Scenario, seed: int, budget: Budget) -> Division:
    """The optimum that Algorithm 2 approximates, with a lower bound that proves how near it is."""
    radius_km = scenario.cell_radius_km
    cover = fewest_cover(terminals.xy_km, radius_km, budget, seed)
    cells = (cover.centers_km, radius_km, cover.labels)
    return Division(terminals, scenario, *cells, lower_bound=cover.lower_bound)
