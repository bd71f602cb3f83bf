"""The call that wrote `study.jsonl`. An edit to its functions makes it another study.

They read the library's functions, classes, modules and values, whose names enter the digests.
"""

from bhcore import Scenario, Terminals, divide, simulate, sweep, theory
from bhcore.catalog import POLICIES, sustainable_load_bps
from bhcore.queues import Queues
from bhcore.study.intervals import interval
from bhcore.study.limits import sustained

THREE = Terminals([[0, 0], [200, 0], [0, 300]], 1e7)
GRID = divide(THREE, Scenario(beams=2, duration_s=2), "grid")
TOOLS = [Queues, simulate, sustainable_load_bps, sustained, interval, theory, POLICIES["fqp"]]


def oldest(slot):
    return len(TOOLS) * slot.waited_slots


def against_the_grid(result):
    from bhcore.methods import runs
    from bhcore.study.job import measures

    first = next(runs(THREE.xy_km, 0, 1, "tang"))
    cells = measures(result)["cells"]
    return {"cells_saved": len(GRID) - cells, "one_circle_km": first.radii_km[0]}


def study(path, **changes):
    settings = {
        "layouts": {"three": THREE},
        "loads_gbps": [0.1, 50],
        "methods": ["grid", "variable", "least-delay", "best-grid", "steered"],
        "policies": ["lqp", oldest],
        "scenario": Scenario(beams=2, duration_s=2, arrivals="on-off", burst_s=0.1),
        "measure": against_the_grid,
    }
    return sweep(**settings | changes, per_layout=True, save=path)
