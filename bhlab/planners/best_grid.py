"""The `best-grid` method: the fair baseline, a grid whose size and alignment suit the traffic."""

import math
from collections.abc import Iterator

import numpy as np

from bhcore import hexgrid, keepout
from bhcore.budget import Budget
from bhcore.division import Division
from bhcore.scenario import Scenario
from bhcore.terminals import Terminals
from bhcore.values import FloatArray, IntArray
from bhlab.planners.delay.trials import Trial, finalists, judged

_RADII = 7
_ALIGNMENTS = 32
#: Steps of a sequence that fills the cube of (turn, shift, shift) evenly, from the paper's grid on.
_STEPS = np.array([0.8191725, 0.6710436, 0.5497005])


def best_grid(terminals: Terminals, scenario: Scenario, seed: int, budget: Budget) -> Division:
    """The occupied hexagons of one radius, turned and shifted, with the least delay in a pilot."""
    return best_grid_trial(terminals, scenario, budget).division


def best_grid_trial(terminals: Terminals, scenario: Scenario, budget: Budget) -> Trial:
    """That grid, and how it fared."""
    trials: list[Trial] = []
    for radius_km in _radii_km(scenario):
        trials += map(judged, _promising(terminals, scenario, radius_km, budget))
        if budget.spent():
            break
    return finalists(trials)[0]


def _radii_km(scenario: Scenario) -> list[float]:
    """Even steps, the paper's radius, and the least radii that clear a ring of the keep-out."""
    low_km, high_km = scenario.min_radius_km, scenario.max_radius_km
    clear_km = 1.002 * scenario.keep_out_km / np.sqrt([3, 9, 12, 21])
    radii_km = [*np.linspace(low_km, high_km, _RADII), *clear_km]
    kept = [radius_km for radius_km in radii_km if low_km <= radius_km <= high_km]
    return sorted({*kept, low_km, float(np.clip(scenario.cell_radius_km, low_km, high_km))})


def _promising(
    terminals: Terminals, scenario: Scenario, radius_km: float, budget: Budget
) -> Iterator[Division]:
    """The alignments with the least square-root bound, and with the least crowding."""
    grids, scores = [], []
    for turn, *shift in np.arange(_ALIGNMENTS)[:, None] * _STEPS % 1:
        centers_km, labels = _aligned(
            terminals.xy_km, radius_km, turn * math.pi / 3, np.array(shift)
        )
        share = np.bincount(labels, terminals.rate_bps) / (terminals.load_bps or 1)
        pairs = keepout.conflicts(centers_km, scenario)
        crowding = share @ share / 2 + share[pairs].prod(axis=1).sum()
        grids.append((centers_km, np.full(len(share), radius_km), labels))
        scores.append((len(share) + np.sqrt(share).sum(), crowding))
        if budget.spent():
            break
    chosen = set(np.round(scores, 9).argmin(axis=0).tolist())
    if radius_km == scenario.cell_radius_km:
        chosen.add(0)
    return (Division(terminals, scenario, *grids[each]) for each in sorted(chosen))


def _aligned(
    xy_km: FloatArray, radius_km: float, turn_rad: float, shift: FloatArray
) -> tuple[FloatArray, IntArray]:
    cos, sin = round(math.cos(turn_rad), 12), round(math.sin(turn_rad), 12)
    turned, shift_km = np.array([[cos, -sin], [sin, cos]]), shift * [math.sqrt(3), 1.5] * radius_km
    own_km = hexgrid.locate(xy_km @ turned - shift_km, radius_km)[0]
    places, labels = np.unique(own_km.round(9) @ [1, 1j], return_inverse=True)
    return (np.column_stack([places.real, places.imag]) + shift_km) @ turned.T, labels
