"""Cell placement and queueing for beam-hopping LEO satellites, after Tang et al. (2021)."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names load on first use, so that `bhcore --help` does not wait for NumPy and numba.
_HOMES = {
    "Division": "bhcore.division",
    "Result": "bhcore.result",
    "Scenario": "bhcore.scenario",
    "Slot": "bhcore.simulator.policies",
    "Terminals": "bhcore.terminals",
    "divide": "bhlab.catalog",
    "plot": "bhlab.show.plots",
    "random_terminals": "bhcore.layouts",
    "read_terminals": "bhlab.files.terminals",
    "simulate": "bhlab.catalog",
    "steer": "bhlab.catalog",
    "sweep": "bhlab.study.sweep",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from bhcore.division import Division as Division
    from bhcore.layouts import random_terminals as random_terminals
    from bhcore.result import Result as Result
    from bhcore.scenario import Scenario as Scenario
    from bhcore.simulator.policies import Slot as Slot
    from bhcore.terminals import Terminals as Terminals
    from bhlab.catalog import divide as divide
    from bhlab.catalog import simulate as simulate
    from bhlab.catalog import steer as steer
    from bhlab.files.terminals import read_terminals as read_terminals
    from bhlab.show.plots import plot as plot
    from bhlab.study.sweep import sweep as sweep


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bhcore' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


class _OldPaths:
    """Python asks this last, so it is asked only for modules that `bhcore` does not have."""

    @staticmethod
    def find_spec(name: str, *_: Any) -> Any:
        return import_module("bhlab.moved").old_spec(name) if name.startswith("bhcore.") else None


sys.meta_path.append(_OldPaths)
