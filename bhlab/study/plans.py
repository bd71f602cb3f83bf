"""Divisions kept on disk, so that studies that need the same one compute it once.

It is off until the environment variable `BHCORE_PLANS` names a folder.
"""

import hashlib
import os
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import numpy as np

from bhcore.budget import Budget
from bhcore.division import Division
from bhcore.methods import divide
from bhcore.scenario import Scenario
from bhcore.terminals import Terminals
from bhlab.catalog import IGNORE_LOAD, STEERED
from bhlab.planners.delay.cells import least_delay
from bhlab.steering.aims import aims

#: A method's cells depend on nothing in these parts of the library.
_EDGES = ("cli", "files", "show", "study", "tracking")


def planned(
    terminals: Terminals, scenario: Scenario, method: str, seed: int, **options: Any
) -> Division:
    """What `divide` returns, or the beams that steering chooses among.

    A search with a time limit may differ each time, so it is not kept.
    """
    if method == STEERED:
        return aims(terminals, scenario)
    folder = os.environ.get("BHCORE_PLANS")
    if not folder or options.get("time_limit_s", 0) is not None:
        return divide(terminals, scenario, method, seed, **options)
    # No method looks at the length of the run, and only some look at the traffic.
    timeless = replace(scenario, duration_s=40 * scenario.slot_s, warmup_fraction=0)
    rates = b"" if method in IGNORE_LOAD else terminals.rate_bps.tobytes()
    words = repr((_source_digest(), timeless, method, seed, sorted(options.items())))
    name = hashlib.sha256(words.encode() + terminals.xy_km.tobytes() + rates).hexdigest()
    path = Path(folder) / f"{name}.npz"
    if path.exists():
        with np.load(path) as kept:
            centers_km, radii_km, labels, bound = kept.values()
        division = Division(terminals, scenario, centers_km, radii_km, labels)
        return replace(division, method=method, lower_bound=int(bound) or None)
    if method == "least-delay":  # half of its work is to find its rival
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


def with_margin(
    terminals: Terminals, scenario: Scenario, method: str, seed: int, margin_km: float
) -> Division:
    """Beams that reach this far past their terminals, for positions that are wrong or old.

    A grid has cells all round, so it needs no margin: it hands a terminal over.
    """
    if method == STEERED:
        return aims(terminals, scenario, margin_km)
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
