import dataclasses
import math

import numpy as np
import pytest

import bhcore
from bhcore import Division, Scenario, Terminals, hexgrid, random_terminals


def test_the_defaults_are_table_1():
    s = Scenario()
    assert (s.height_km, s.power_w, s.bandwidth_hz, s.beams) == (1000, 100, 240e6, 10)
    assert (s.receive_gain_dbi, s.noise_temperature_k, s.frequency_hz) == (21.8, 293, 19e9)
    assert (s.min_radius_km, s.cell_radius_km, s.max_radius_km, s.keep_out_km) == (40, 52, 70, 150)
    assert (s.slot_s, s.duration_s, s.slots, s.packet_bits) == (0.005, 100, 20_000, 100)


@pytest.mark.parametrize(
    "change",
    [
        {"beams": 0},
        {"beams": 2.5},
        {"beams": True},
        {"beams": "8"},
        {"beams": None},
        {"power_w": math.nan},
        {"slot_s": -1},
        {"duration_s": 1e8},
        {"duration_s": 0.01},
        {"min_radius_km": 80},
        {"guard_s": 0.005},
        {"link": "centre"},
        {"elevation_deg": 91},
        {"range_km": 1200},
    ],
)
def test_a_bad_scenario_names_its_key(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        Scenario(**change)


def test_values_are_frozen_copies():
    xy_km = np.zeros((2, 2))
    terminals = Terminals(xy_km, 1e6)
    xy_km[0, 0] = 5
    assert terminals.xy_km[0, 0] == 0
    with pytest.raises(ValueError, match="read-only"):
        terminals.rate_bps[0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        Scenario().beams = 3


@pytest.mark.parametrize(
    ("xy_km", "rate_bps", "message"),
    [
        ([], [], "no terminals"),
        ([[0, 0, 0]], [1], "row"),
        ([[0, math.nan]], [1], "finite"),
        ([[0, "east"]], [1], "numbers"),
        ([[0, 0]], [-1], "negative"),
        ([[0, 0]], [1, 2], "shape"),
    ],
)
def test_bad_terminals(xy_km, rate_bps, message):
    with pytest.raises(ValueError, match=message):
        Terminals(xy_km, rate_bps)


def test_a_division_must_cover_its_terminals():
    with pytest.raises(ValueError, match="'2' is outside"):
        Division(Terminals([[0, 0], [53, 0]], 1), Scenario(), [[0, 0]], [52], [0, 0])


def test_random_terminals_fill_the_91_hexagons_evenly():
    terminals = random_terminals(45_500, 3e9)
    centers_km = hexgrid.centers_km(5, 52)
    nearest = np.linalg.norm(terminals.xy_km[:, None] - centers_km, axis=2)
    assert nearest.min(axis=1).max() <= 52
    counts = np.bincount(nearest.argmin(axis=1))
    assert len(counts) == 91
    assert np.abs(counts - 500).max() < 4.5 * math.sqrt(500)
    assert terminals.load_bps == pytest.approx(3e9)
    assert terminals.rate_bps.max() / terminals.rate_bps.min() == pytest.approx(10, rel=0.01)


def test_every_public_name_loads():
    assert all(callable(getattr(bhcore, name)) for name in bhcore.__all__)
