"""A file's rows as arrays."""

from collections import Counter
from dataclasses import dataclass, field

from bhcore.values import FloatArray, IntArray

#: A log of reports may lose this share of its rows to damage. A list of terminals may lose none.
MAX_DAMAGED_SHARE = 0.001


@dataclass
class Rows:
    """The rows of a file that have a position, and what was learnt while reading them."""

    #: The header's name for each role.
    names: dict[str, str]
    #: What a row is called in messages.
    noun: str
    #: Where each row is in the file.
    number: IntArray = field(init=False)
    #: Latitude and longitude, or kilometres east and north.
    position: FloatArray = field(init=False)
    #: Each row's index into `ids`, or -1 when it has no id.
    terminal: IntArray = field(init=False)
    ids: list[str] = field(init=False)
    #: In the column's own unit, and NaN where there is none.
    rate: FloatArray = field(init=False)
    #: Each row's time, read day first and month first.
    times_s: FloatArray = field(init=False)
    #: The first unreadable time. It matters only if the times do.
    time_fault: str = ""
    #: The unit of rate in a row of units under the header.
    unit_bps: float | None = None
    left_out: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    @property
    def on_earth(self) -> bool:
        return "lat" in self.names

    @property
    def pair(self) -> tuple[str, str]:
        """The roles of the two parts of a position."""
        return ("lat", "lon") if self.on_earth else ("x_km", "y_km")

    def place(self, number: int, role: str) -> str:
        """A cell, for a message."""
        return f"{self.noun} {number}, column {self.names[role]!r}"
