"""Which rows belong to which terminal."""

import re

import numpy as np

from bhcore.files.columns import is_label
from bhcore.files.rows import Rows


def identify(rows: Rows) -> None:
    """Gives each usable row a terminal, and puts the terminals in an order that saving keeps.

    A list keeps its order. Timed reports may come in any order, so they go by id.
    """
    named = rows.terminal >= 0
    counts = np.bincount(rows.terminal[named], minlength=len(rows.ids))
    repeated = [rows.ids[code] for code in np.flatnonzero(counts > 1)]
    timed = "time" in rows.names and not np.isnan(rows.times_s).all()
    if repeated and not timed and is_label(rows.names["id"]):
        rows.notes.append(f"Column {rows.names['id']!r} repeats, so the rows are numbered.")
        named[:] = False
    if not named.any():
        rows.names.pop("id", None)
        rows.terminal = np.arange(len(named))
        rows.ids = [str(count) for count in range(1, len(named) + 1)]
        return

    if rounded := next(filter(re.compile(r"\d([.,]\d+)?E\+\d\d").fullmatch, repeated), None):
        raise ValueError(
            f"a spreadsheet has rounded several ids in column {rows.names['id']!r} to "
            f"{rounded!r}. Export them again as text."
        )
    if repeated and not timed:
        _refuse_untimed_moves(rows)
    if repeated and timed:
        rows.left_out["no id"] += int((~named).sum())
    elif not named.all():
        rows.terminal[~named] = len(rows.ids) + np.arange((~named).sum())
        rows.ids += [f"row {number}" for number in rows.number[~named]]
        rows.notes.append(f"Terminals with no id are named for their row, as {rows.ids[-1]!r} is.")

    if timed:
        order = np.array(sorted(range(len(rows.ids)), key=rows.ids.__getitem__))
    else:
        order = np.argsort(np.unique(rows.terminal, return_index=True)[1])
    rows.ids = [rows.ids[code] for code in order]
    rows.terminal = np.append(np.argsort(order), -1)[rows.terminal]


def _refuse_untimed_moves(rows: Rows) -> None:
    named = np.flatnonzero(rows.terminal >= 0)
    first = named[np.unique(rows.terminal[named], return_index=True)[1]][rows.terminal[named]]
    facts = np.column_stack([rows.position, np.nan_to_num(rows.rate, nan=-1)])
    differing = np.flatnonzero((facts[named] != facts[first]).any(axis=1))
    if len(differing):
        one, other = first[differing[0]], named[differing[0]]
        raise ValueError(
            f"{rows.place(rows.number[other], 'id')}: {rows.ids[rows.terminal[one]]!r} is also "
            f"at {rows.noun} {rows.number[one]} with other values, and no time says which is "
            "later. Give --column time=NAME, or --column id=none to make each row a terminal."
        )
    rows.left_out["repeated row"] += len(named) - len(rows.ids)
