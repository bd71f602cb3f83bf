"""The real ships that the book's chapters use."""

import numpy as np

from bhlab.sky.earth import to_plane_km
from book.tracks import ships, ships_with_harbour

STATUE_OF_LIBERTY_DEG = np.array([40.689]), np.array([-74.044])


def test_the_harbour_adds_each_ship_once_and_in_new_york():
    coastal, both = ships(), ships_with_harbour()
    assert len(set(both.ids)) == len(both) > 2 * len(coastal)
    assert (both.xy_km[: len(coastal)] == coastal.xy_km).all()
    statue_km = to_plane_km(*STATUE_OF_LIBERTY_DEG, both.center_deg)
    assert np.hypot(*(both.xy_km[len(coastal) :] - statue_km).T).max() < 50
