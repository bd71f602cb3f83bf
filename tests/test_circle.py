from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bhcore.pcenter import enclose


def smallest_circle(points):
    x, y, radius, *binding = enclose(np.array(points, dtype=float), np.arange(len(points)))
    return np.array([x, y]), radius, np.unique(binding)


def brute_force_radius(xy):
    centers = [(a + b) / 2 for a in xy for b in xy]
    for a, b, c in combinations(xy, 3):
        sides = np.array([b - a, c - a])
        if abs(np.linalg.det(sides)) > 1e-9:
            centers.append(a + np.linalg.solve(2 * sides, (sides**2).sum(axis=1)))
    return min(np.linalg.norm(xy - center, axis=1).max() for center in centers)


# A small lattice is full of duplicate, collinear and co-circular points.
coordinate = st.integers(-4, 4) | st.floats(-4, 4)


@settings(max_examples=300)
@given(st.lists(st.tuples(coordinate, coordinate), min_size=1, max_size=9))
def test_against_brute_force(points):
    xy = np.array(points, dtype=float)
    center, radius, binding = smallest_circle(xy)
    assert radius == pytest.approx(brute_force_radius(xy), abs=1e-7)
    assert np.linalg.norm(xy - center, axis=1).max() <= radius + 1e-12
    assert 1 <= len(binding) <= 3
    assert brute_force_radius(xy[binding]) == pytest.approx(radius, abs=1e-7)


def test_an_obtuse_triangle_is_bound_by_its_long_side():
    _, radius, binding = smallest_circle([(0, 0), (0.5, 0.01), (1, 0)])
    assert radius == 0.5
    assert binding.tolist() == [0, 2]


@pytest.mark.parametrize("shift", [0, 1e5])
def test_10000_sorted_points(shift):
    t = np.linspace(0, 1, 10_000)
    line = np.column_stack([6 * t, 8 * t]) + shift
    ring = 5 * np.column_stack([np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)]) + shift
    assert smallest_circle(line)[1] == pytest.approx(5)
    assert smallest_circle(ring)[1] == pytest.approx(5)
