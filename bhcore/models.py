"""The table of names that gives a scenario its models. It alone knows the paper's and the others.

A model is a module. One that goes past the paper offers the same functions as the paper's, and
loads only when a scenario asks for it.
"""

from importlib import import_module
from typing import Any

from bhcore.scenario import Scenario


def ground(scenario: Scenario) -> Any:
    """Offers `sight_lines`, `separation_space` and `check_in_view`."""
    return _load("ideal" if scenario.elevation_deg is None else "sky.geometry")


def modem(scenario: Scenario) -> Any:
    """Offers `bps_per_hz` and `lowest_snr`."""
    return _load({"shannon": "ideal", "dvbs2": "sky.dvbs2"}[scenario.rates])


def receiver(scenario: Scenario) -> Any:
    """Offers `rated_at_km` and `as_received`."""
    return _load({"center": "ideal", "terminal": "sky.reception"}[scenario.link])


def store(scenario: Scenario) -> Any:
    """Offers `Store`, which holds the packets that wait."""
    per_terminal = scenario.bursty or scenario.lossy or scenario.report_age_slots
    return _load("traffic.store" if per_terminal else "simulator.store")


def _load(name: str) -> Any:
    return import_module(
        f"bhlab.{name}" if name.startswith(("sky", "traffic")) else f"bhcore.{name}"
    )
