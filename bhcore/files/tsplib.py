"""A TSPLIB point set, the usual benchmark for covering problems, as a table."""

import re
from typing import TextIO

from bhcore.files.opening import MAX_SMALL_FILE_BYTES, too_large
from bhcore.files.table import Table

SECTION = "NODE_COORD_SECTION"


def tsplib_table(text: TextIO, notes: list[str]) -> Table:
    """The nodes, with their coordinates taken as kilometres."""
    whole = text.read(MAX_SMALL_FILE_BYTES + 1)
    if len(whole) > MAX_SMALL_FILE_BYTES:
        raise too_large("as TSPLIB, its size is", MAX_SMALL_FILE_BYTES, "Save it as CSV")
    preamble, _, body = whole.partition(SECTION)
    if not re.search("_2D|: *ATT", preamble):
        raise ValueError("its nodes are not on a plane. Save them as CSV, with lat and lon.")
    notes.append("TSPLIB coordinates have no unit, and were read as kilometres.")
    lines = re.split(r"EOF|\w+_SECTION", body)[0].split("\n")
    rows = enumerate(map(str.split, lines), preamble.count("\n") + 1)
    return Table(["id", "x_km", "y_km"], rows)
