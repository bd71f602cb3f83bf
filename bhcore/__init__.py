"""Cell placement and queueing for beam-hopping LEO satellites, after Tang et al. (2021).

In the paper's order, read `scenario`, `link`, `queues` and `theory` (Section III),
`pcenter` (IV), `hopping` and `methods` (V), and `simulation` (VI).
"""

import sys
from types import SimpleNamespace
from typing import Any

from bhcore.extensions import EXTRA, HAS_LAB, Table

__version__ = "0.2.0"

# Names load on first use, so that `bhcore --help` does not wait for NumPy and numba.
_PAPER = {
    "Division": "bhcore.division:Division",
    "Result": "bhcore.result:Result",
    "Scenario": "bhcore.scenario:Scenario",
    "Terminals": "bhcore.terminals:Terminals",
    "divide": "bhcore.methods:divide",
    "random_terminals": "bhcore.layouts:random_terminals",
    "simulate": "bhcore.simulation:simulate",
}
_NAMES = Table("name", _PAPER)
__all__ = list(_NAMES)


def __getattr__(name: str) -> Any:
    if name not in _NAMES:
        raise AttributeError(f"module 'bhcore' has no attribute {name!r}")
    return _NAMES[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _old_path(name: str, *_: Any) -> Any:
    """Python asks this finder last, and so only for the modules that have left `bhcore`."""
    return EXTRA["old paths"](name) if HAS_LAB and name.startswith("bhcore.") else None


sys.meta_path.append(SimpleNamespace(find_spec=_old_path))
