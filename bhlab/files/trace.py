"""Recorded traffic: the bits that arrive in each slot for each terminal."""

import io
from collections.abc import Sequence
from tokenize import TokenError

import numpy as np

from bhcore.values import FloatArray
from bhlab.files.opening import FilePath, naming, open_bytes, whole
from bhlab.files.tables.formats import open_table
from bhlab.files.tables.table import Table

MAX_TRACE_VALUES = 100_000_000


def read_trace(path: FilePath, ids: Sequence[str] = ()) -> FloatArray:
    """`bits[slot, terminal]`, from a .npy file or a table of numbers.

    A first row of names, or of the column numbers 0, 1, 2 ..., is a header. So is a row of
    the terminals' `ids`, and the columns are then put in their order.
    """
    with naming(path), open_bytes(path) as (stream, _):
        if stream.peek().startswith(b"\x93NUMPY"):
            content = whole(stream, 8 * MAX_TRACE_VALUES + 1024, ".npy")
            try:
                bits = np.load(io.BytesIO(content))
            except (ValueError, SyntaxError, TokenError, TypeError, MemoryError):
                raise ValueError("it is damaged, or holds no numbers. Save it again.") from None
        else:
            with open_table(stream, lambda row: (bool(row), len(row) > 1)) as table:
                bits = _numbers(table, ids)
        if bits.ndim != 2 or not bits.size or bits.dtype.kind not in "fiu":
            raise ValueError("it needs numbers, in a row for each slot and a column a terminal.")
        for slot, terminal in np.argwhere(~(np.isfinite(bits) & (bits >= 0)))[:1]:
            raise ValueError(f"bits[{slot}, {terminal}] is {bits[slot, terminal]}. Give 0 or more.")
        return bits.astype(float, copy=False)


def _numbers(table: Table, ids: Sequence[str]) -> FloatArray:
    end = None if table.header[-1] else -1  # each row ends in a separator
    names = {name: i for i, name in enumerate(filter(None, map(str.strip, table.header)))}
    order = [names[name] for name in ids] if names.keys() == set(ids) else []
    if not order:
        table.find_no_header([i for i, name in enumerate(table.header) if name.strip()][-1:])
    start = 0 if table.header[0] else 1  # a nameless first column is an index
    rows: list[FloatArray] = []
    for number, cells in (row for row in table.rows if any(row[1])):
        texts = cells[start:end] if len(cells) > 1 else cells[0].split()
        try:
            values = np.array(texts, float).reshape(len(rows[0]) if rows else len(order) or -1)
            rows.append(values[order] if order else values)
        except ValueError:
            raise ValueError(f"{table.noun} {number} needs a number for each terminal.") from None
        if len(rows) * len(values) > MAX_TRACE_VALUES:
            raise ValueError(f"it is past the limit of {MAX_TRACE_VALUES:,} values.")
    return np.array(rows)
