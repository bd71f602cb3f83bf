"""One look for every figure: a system keeps its name, colour and marker."""

from pathlib import Path
from typing import Any

from bhcore.simulation import POLICIES
from bhlab.catalog import COMPARED

STYLE = Path(__file__).with_name("bhcore.mplstyle")

_COLOURS = ("#555555", "#0072B2", "#D55E00", "#CC79A7", "#009E73", "#E69F00", "#56B4E9")
_MARKERS = "so^DvPX"
_LABELS = {
    "variable": "Sys 1 (the paper's method)",
    "fixed": "Sys 2 (fixed radius)",
    "grid": "Sys 3 (the paper's grid)",
    "best-grid": "best grid",
    "lqp": "LQP",
    "fqp": "FQP",
}


def label(name: str) -> str:
    """What legends and tables call a method or a policy. Any other text is left as it is."""
    return _LABELS.get(name, name)


def look(name: str) -> dict[str, Any]:
    """The colour and marker of a method or a policy, from its place in their table."""
    table = list(COMPARED if name in COMPARED else POLICIES)
    place = table.index(name) if name in table else -1
    return {"color": _COLOURS[place % len(_COLOURS)], "marker": _MARKERS[place % len(_MARKERS)]}


def literal(text: str) -> str:
    """Users' text, kept from being read as mathematics in a label."""
    return text.replace("$", r"\$")
