"""The one table that names what `bhlab` adds. Nothing in it loads until a caller asks for it."""

from collections import UserDict
from importlib.util import find_spec
from pkgutil import resolve_name
from typing import Any

EXTENSIONS = {
    "name": {
        "Slot": "bhlab.hopping.ranking:Slot",
        "plot": "bhlab.show.plots:plot",
        "read_terminals": "bhlab.files.terminals:read_terminals",
        "steer": "bhlab.catalog:steer",
        "sweep": "bhlab.study.sweep:sweep",
    },
    "method": {
        "fewest": "bhlab.planners.fewest:fewest",
        "least-delay": "bhlab.planners.delay.cells:least_delay",
        "best-grid": "bhlab.planners.best_grid:best_grid",
    },
    "policy": {
        "window": "bhlab.hopping.window:window",
        "round-robin": "bhlab.hopping.ranking:round_robin",
        "random": "bhlab.hopping.ranking:random",
        "delay-aware": "bhlab.planners.delay.policy:delay_aware",
    },
    "part": {
        "round earth": "bhlab.sky.geometry",
        "dvbs2": "bhlab.sky.dvbs2",
        "reception": "bhlab.sky.reception",
        "crowded groups": "bhlab.planners.groups:heaviest_group",
        "checks": "bhlab.checks:check_together",
        "members": "bhlab.members",
        "run": "bhlab.hopping.run:FixedRun",
        "catalog": "bhlab.catalog",
        "summaries": "bhlab.show.summaries",
        "steps": "bhlab.show.steps:steps",
        "command": "bhlab.cli:main",
        "old paths": "bhlab.moved:old_spec",
    },
}


class Table(UserDict[str, Any]):
    """The paper's entries of one kind, and then the extensions'. Those load when looked up."""

    def __init__(self, kind: str, entries: dict[str, Any]) -> None:
        super().__init__(entries | EXTENSIONS[kind])

    def __getitem__(self, name: str) -> Any:
        entry = self.data[name]
        return resolve_name(entry) if isinstance(entry, str) else entry


#: Models and edges that are not the paper's.
EXTRA = Table("part", {})
HAS_LAB = find_spec("bhlab") is not None


class Extended:
    """A property that goes past the paper. The function of its name in `members` computes it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, value: Any, owner: type) -> Any:
        return property(getattr(EXTRA["members"], self.name)).__get__(value, owner)


class Summarised:
    """A value that prints as a short table, where `bhlab` is there to draw it up."""

    def summary(self) -> dict[str, str]:
        """The value in a few labelled lines."""
        return EXTRA["summaries"].summary(self)

    def __repr__(self) -> str:
        return EXTRA["summaries"].as_text(self.summary()) if HAS_LAB else super().__repr__()

    def _repr_html_(self) -> str | None:
        return EXTRA["summaries"].as_html(self.summary()) if HAS_LAB else None
