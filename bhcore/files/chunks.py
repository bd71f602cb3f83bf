"""A table's used columns, a chunk at a time, so that the unused ones take no memory."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter

import numpy as np

from bhcore.files.table import Table
from bhcore.values import IntArray

CHUNK_ROWS = 50_000


@dataclass(frozen=True)
class Chunk:
    """Some rows of a table."""

    #: Where each row is in the file.
    numbers: IntArray
    #: The text of each role's column.
    cells: dict[str, tuple[str, ...]]
    #: What is wrong with a row, by its index here.
    faults: dict[int, str]
    #: How many rows have been read so far, blank ones too.
    rows_read: int


def chunks(
    table: Table, columns: Mapping[str, int], left_out: Counter[str], notes: list[str]
) -> Iterator[Chunk]:
    """The rows that hold anything, but for a last row of totals."""
    width, pick = len(table.header), itemgetter(*columns.values())
    rows_read, short = 0, 0
    while True:
        numbers, picked, faults = [], [], {}
        before, last = rows_read, [""]
        for number, cells in islice(table.rows, CHUNK_ROWS):
            rows_read += 1
            if not any(cells):
                continue
            if len(cells) != width:
                if len(cells) == 1:  # a comment, a footnote or spaces
                    left_out["line of text"] += bool(cells[0].strip(" \t\x1a\0\xa0"))
                    continue
                if "".join(cells[width:]).strip():
                    faults[len(numbers)] = (
                        f"{table.noun} {number} has {len(cells)} fields, but the header has "
                        f"{width}. Put quotes around any value that holds {table.separator!r}."
                    )
                short = short or (number if any(table.header[len(cells) :]) else 0)
                cells += [""] * width
            numbers.append(number)
            picked.append(pick(cells))
            last = cells
        finished = rows_read - before < CHUNK_ROWS
        if finished and len(numbers) > 1 and _is_total(last):
            left_out["row of totals"] += 1
            del numbers[-1], picked[-1]
            faults.pop(len(numbers), None)
        texts = {role: tuple(map(itemgetter(i), picked)) for i, role in enumerate(columns)}
        yield Chunk(np.array(numbers, dtype=np.int64), texts, faults, rows_read)
        if finished:
            break
    if short:
        notes.append(
            f"Row {short} is the first with fewer fields than the header. "
            "The missing ones were taken to be the last."
        )


def _is_total(cells: list[str]) -> bool:
    label = r"(?i)\s*(grand )?(totals?|sum|summe|gesamt|average|mean):?\s*"
    return bool(re.fullmatch(label, next(filter(None, cells), "")))
