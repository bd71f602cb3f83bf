"""Slide cells off their smallest circles, where that takes them out of each other's keep-out."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from bhcore import keepout
from bhcore.budget import Budget
from bhcore.division import Division

_SPIRAL = np.arange(160)
#: Offsets spread evenly over the unit disk, from no offset at all outwards.
_OFFSETS = np.sqrt(_SPIRAL / _SPIRAL[-1])[:, None] * np.column_stack(
    [np.cos(2.4 * _SPIRAL), np.sin(2.4 * _SPIRAL)]
)


def spread(division: Division, widen: float, budget: Budget) -> Division:
    """The same members in cells that conflict less. A radius may grow by the factor `widen`."""
    scenario, xy_km = division.scenario, division.terminals.xy_km
    root = np.sqrt(division.queues.traffic_bps)
    centers_km, radii_km = division.centers_km.copy(), division.radii_km.copy()
    places = keepout.separation_space(centers_km, scenario).copy()
    # The first passes also reward a step towards freedom, as often both cells of a pair must move.
    for pull in (1, 1, 1, 0, 0):
        for cell in np.unique(division.queues.conflicts).tolist():
            if budget.spent():
                break
            most_km = min(scenario.max_radius_km, widen * division.radii_km[cell])
            tried_km = np.vstack([division.centers_km[cell] + most_km * _OFFSETS, centers_km[cell]])
            needed_km = cdist(tried_km, xy_km[division.labels == cell]).max(axis=1)
            tried = keepout.separation_space(tried_km, scenario)
            near = np.linalg.norm(places - places[cell], axis=1) < 2 * scenario.keep_out_km
            near[cell] = False
            apart_km = cdist(tried, places[near])
            overlap = np.maximum(0, 1 - apart_km / scenario.keep_out_km)
            cost = (((overlap > 0) + pull * overlap) * root[near]).sum(axis=1)
            best = np.lexsort((needed_km, cost, needed_km > most_km * (1 + 1e-9)))[0]
            centers_km[cell], places[cell] = tried_km[best], tried[best]
            radii_km[cell] = np.clip(needed_km[best], scenario.min_radius_km, most_km)
    return replace(division, centers_km=centers_km, radii_km=radii_km)
