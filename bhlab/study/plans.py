"""Divisions kept on disk, so that studies that need the same one compute it once.

It is off until the environment variable `BHCORE_PLANS` names a folder.
"""

import hashlib
import os
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import numpy as np

from bhcore.division import Division
from bhcore.methods import divide
from bhcore.scenario import Scenario
from bhcore.terminals import Terminals
from bhcore.values import Budget
from bhlab.catalog import IGNORE_LOAD, SEE_TRAFFIC, STEERED
from bhlab.planners.delay.cells import least_delay
from bhlab.steering.aims import aims

#: A method's cells depend on nothing in these parts of the library.
_EDGES = ("cli", "files", "show", "study", "tracking")
#: The scenario's keys that bear on a run, and not on constraints (4), (5) and (17).
_OF_A_RUN = (
    *("arrivals", "peak_to_mean", "burst_s", "burst_tail", "file_bits", "download_bps"),
    *("deadline_s", "buffer_bits", "report_age_slots", "packet_bits"),
)


def planned(
    terminals: Terminals, scenario: Scenario, method: str, seed: int, **options: Any
) -> Division:
    """What `divide` returns, or the beams that steering chooses among.

    `traffic_bits` goes to the methods that can plan for a recording. Such a plan is not kept, and
    nor is a search with a time limit, which may differ each time.
    """
    bits = options.pop("traffic_bits", None)
    if method == STEERED:
        return aims(terminals, scenario, seed, place=partial(planned, **options))
    if bits is not None and method in SEE_TRAFFIC:
        return divide(terminals, scenario, method, seed, traffic_bits=bits, **options)
    folder = os.environ.get("BHCORE_PLANS")
    if not folder or options.get("time_limit_s", 0) is not None:
        return divide(terminals, scenario, method, seed, **options)
    if method == "variable" and terminals.load_bps:
        # Algorithm 3 stops at its first cells that cover, under any load that they can carry.
        idle = planned(terminals.with_load(0), scenario, method, seed, **options)
        if (first := replace(idle, terminals=terminals)).feasible and not first.dropped_bps:
            return first
    read = _read_by(method, terminals, scenario)
    words = repr((_source_digest(), read, method, seed, sorted(options.items())))
    name = hashlib.sha256(words.encode() + terminals.xy_km.tobytes()).hexdigest()
    path = Path(folder) / f"{name}.npz"
    if path.exists():
        with np.load(path) as kept:
            centers_km, radii_km, labels, bound = kept.values()
        division = Division(terminals, scenario, centers_km, radii_km, labels)
        return replace(division, method=method, lower_bound=int(bound) or None)
    if method == "least-delay":  # its rival may be kept already
        grid = planned(terminals, scenario, "best-grid", seed, **options)
        division = replace(least_delay(terminals, scenario, seed, Budget(), grid), method=method)
    else:
        division = divide(terminals, scenario, method, seed, **options)
    path.parent.mkdir(parents=True, exist_ok=True)
    with NamedTemporaryFile(dir=folder, delete=False) as file:  # no reader sees half of it
        cells = [division.centers_km, division.radii_km, division.labels]
        np.savez(file, *cells, np.array(division.lower_bound or 0))
    os.replace(file.name, path)
    return division


def _read_by(method: str, terminals: Terminals, scenario: Scenario) -> Any:
    """All that a method's cells depend on, besides the terminals' places."""
    if method in IGNORE_LOAD:
        return scenario.cell_radius_km
    if method == "variable" and not terminals.load_bps:
        return scenario.min_radius_km, scenario.max_radius_km
    unread = {"duration_s", "warmup_fraction", "window_s"}
    if method == "variable":
        unread |= {"cell_radius_km", *_OF_A_RUN}
    keys = {key: value for key, value in vars(scenario).items() if key not in unread}
    return keys, terminals.rate_bps.tobytes()


def with_margin(
    terminals: Terminals, scenario: Scenario, method: str, seed: int, margin_km: float
) -> Division:
    """Beams that reach this far past their terminals, for positions that are wrong or old.

    A grid has cells all round, so it needs no margin: it hands a terminal over.
    """
    if method == STEERED:
        return aims(terminals, scenario, seed, margin_km, partial(with_margin, margin_km=margin_km))
    margin_km *= not method.endswith("grid")
    keys = ("min_radius_km", "max_radius_km", "cell_radius_km")
    radii_km: dict[str, Any] = {key: getattr(scenario, key) - margin_km for key in keys}
    inner = replace(scenario, **radii_km)
    cells = planned(terminals, inner, method, seed, time_limit_s=None)
    return replace(cells, scenario=scenario, radii_km=cells.radii_km + margin_km)


@cache
def _source_digest() -> str:
    lab = Path(__file__).parents[1]
    paths = [path for path in lab.rglob("*.py") if path.relative_to(lab).parts[0] not in _EDGES]
    paths += lab.with_name("bhcore").glob("*.py")
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()
