"""A table's used columns, a chunk at a time, so that the unused ones take no memory."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from bhcore.files.opening import heading_past
from bhcore.files.table import Table
from bhcore.values import IntArray

MAX_ROWS = 50_000_000
CHUNK_ROWS = 50_000


@dataclass(frozen=True)
class Chunk:
    """Some rows of a table."""

    #: Where each row is in the file.
    numbers: IntArray
    #: The text of each role's column.
    cells: dict[str, list[str]]
    #: What is wrong with a row, by its index here.
    faults: dict[int, str]


def chunks(
    table: Table,
    columns: Mapping[str, int],
    fraction: Callable[[], float],
    left_out: Counter[str],
    notes: list[str],
) -> Iterator[Chunk]:
    """The rows that hold anything, but for a last row of totals."""
    width, pick = len(table.header), itemgetter(*columns.values())
    numbers: list[int] = []
    picked: list[str] = []  # flat, since a tuple a row keeps the garbage collector busy
    faults: dict[int, str] = {}
    first_short, last = 0, [""]

    def chunk() -> Chunk:
        texts = {role: picked[index :: len(columns)] for index, role in enumerate(columns)}
        return Chunk(np.array(numbers, dtype=np.int64), texts, faults)

    for number, cells in table.rows:
        if not number % CHUNK_ROWS and heading_past(MAX_ROWS, number, fraction(), 4 * CHUNK_ROWS):
            raise ValueError(f"it is past the limit of {MAX_ROWS:,} rows. Split it.")
        if not any(cells):
            continue
        if len(cells) == 1:  # a comment, a footnote or spaces
            left_out["line of text"] += bool(cells[0].strip(" \t\x1a\0\xa0"))
            continue
        if len(numbers) == CHUNK_ROWS:
            yield chunk()
            numbers, picked, faults = [], [], {}
        if len(cells) != width:
            if "".join(cells[width:]).strip():
                faults[len(numbers)] = (
                    f"{table.noun} {number} has {len(cells)} fields, but the header has {width}. "
                    f"Put quotes around any value that holds {table.separator or ' '!r}."
                )
            if not first_short and any(table.header[len(cells) :]):
                first_short = number
                notes.append(
                    f"Row {number} is the first with fewer fields than the header. "
                    "The missing ones were taken to be the last."
                )
            cells += [""] * width
        numbers.append(number)
        picked += pick(cells)
        last = cells
    if _is_total(last):
        left_out["row of totals"] += 1
        del numbers[-1], picked[-len(columns) :]
        faults.pop(len(numbers), None)
    if numbers:
        yield chunk()


def _is_total(cells: list[str]) -> bool:
    label = r"(?i)\s*(grand )?(totals?|sum|summe|gesamt|average|mean):?\s*"
    return bool(re.fullmatch(label, next(filter(None, cells), "")))
