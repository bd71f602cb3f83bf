"""The scenario file that we ship, against the figures of 3GPP TR 38.821 (Set 1, 600 km, Ka)."""

import json
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest

from bhcore import link
from bhlab.cli import main
from bhlab.files.scenario import read_scenario

FILE = files("bhlab.sky") / "3gpp_leo600_ka.toml"
CENTER = np.zeros(2)
AIR_DB = 0.5 + 0.3  # the report's losses to the atmosphere and to scintillation


@pytest.fixture
def satellite():
    return read_scenario(FILE)


def test_the_carrier_is_8_5_db_over_the_noise_at_30_degrees(satellite):
    snr = link.snr(CENTER, satellite.cell_radius_km, replace(satellite, elevation_deg=30))
    assert link.decibels(snr) == pytest.approx(8.5, abs=0.1)


def test_the_parts_of_the_budget_are_the_reports(satellite):
    half_width_deg = link.half_power_angle_deg(satellite.cell_radius_km, satellite.height_km)
    gain_dbi = link.decibels(link.peak_gain(half_width_deg)) - (satellite.extra_loss_db - AIR_DB)
    watts_per_mhz = satellite.power_w / satellite.beams / (satellite.bandwidth_hz / 1e6)
    g_over_t_db = satellite.receive_gain_dbi - link.decibels(satellite.noise_temperature_k)
    assert 2 * half_width_deg == pytest.approx(1.7647, abs=0.001)
    assert gain_dbi == pytest.approx(38.5, abs=0.05)
    assert gain_dbi + link.decibels(watts_per_mhz) == pytest.approx(4, abs=0.05)
    assert g_over_t_db == pytest.approx(15.9, abs=0.05)


def test_the_command_line_takes_the_file(tmp_path, capsys):
    sites = tmp_path / "sites.csv"
    sites.write_text("id,x_km,y_km\na,0,0\n")
    command = ["plan", str(sites), "--method", "grid", "--scenario", str(FILE), "--json"]
    assert main([*command, "--set", "elevation_deg=30"]) == 0
    (cell,) = json.loads(capsys.readouterr().out)["cells"]
    # With a roll-off of 0.2, 8.5 dB is an Es/N0 of 9.3 dB. That allows DVB-S2's 16APSK 2/3.
    assert cell["capacity_mbps"] == pytest.approx(400 / 1.2 * 2.637201, rel=1e-3)
