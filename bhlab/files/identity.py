"""Which rows belong to which terminal."""

import re

import numpy as np

from bhlab.files.columns import is_a
from bhlab.files.rows import Rows


def identify(rows: Rows, is_log: bool) -> None:
    """Gives each row a terminal, and puts the terminals in an order that saving keeps.

    A list keeps its order. Timed reports may come in any order, so they go by id.
    """
    code, name, request = rows.data["id"], rows.names.get("id", ""), rows.request
    named = code >= 0
    counts = np.bincount(code[named], minlength=len(rows.ids))
    repeated = [rows.ids[each] for each in np.flatnonzero(counts > 1)]
    timed = "time" in rows.names and not np.isnan(rows.data["times_s"]).all()
    may_be_sites = is_a("site", name) and not is_a("mover", name) and "id" not in request.chosen
    if repeated and timed and may_be_sites and not is_log and not _move_like_one(rows):
        rows.notes.append(
            f"Column {name!r} repeats, and the file looks like a list of sites, so the rows are "
            f"numbered. If it is a log of terminals that move, give --column id={name!r}."
        )
        named[:], repeated = False, []
    elif repeated and not timed and is_a("label", name):
        rows.notes.append(f"Column {name!r} repeats, so the rows are numbered.")
        named[:] = False
    elif timed and not repeated and _may_number_rows(rows):
        rows.notes.append(
            f"No number in column {name!r} repeats, so each row is a terminal. If it only numbers "
            "the reports of a log, name the column that says whose they are with --column id=NAME."
        )
    is_log = is_log or bool(repeated) or (request.has_moment and is_a("mover", name))
    if not (is_log or "time" in request.chosen or is_a("time", rows.names.get("time", ""))):
        timed = False  # only its values made the column a time, and a list needs none
        rows.names.pop("time", None)
    if not named.any():
        rows.names.pop("id", None)
        code[:] = np.arange(len(code))
        rows.ids = [str(count) for count in range(1, len(code) + 1)]
        return

    if rounded := next(filter(re.compile(r"\d([.,]\d+)?E\+\d\d").fullmatch, repeated), None):
        raise ValueError(
            f"a spreadsheet has rounded several ids in column {name!r} to {rounded!r}. "
            "Export them again as text."
        )
    if repeated and timed and not named.all():
        rows.left_out["no id"] += int((~named).sum())
        rows.data = rows.data[named]
    elif not named.all():
        code[~named] = len(rows.ids) + np.arange((~named).sum())
        rows.ids += [f"row {number}" for number in rows.data["number"][~named]]
        rows.notes.append(f"Terminals with no id are named for their row, as {rows.ids[-1]!r} is.")
    if timed:
        order = np.array(sorted(range(len(rows.ids)), key=rows.ids.__getitem__))
        rows.ids = [rows.ids[each] for each in order]
        rows.data["id"] = np.argsort(order)[rows.data["id"]]
    else:
        _keep_first_rows(rows)


def _may_number_rows(rows: Rows) -> bool:
    is_guess = "id" not in rows.request.chosen and not is_a("mover", rows.names.get("id", ""))
    return is_guess and len(rows.ids) > 1 and all(map(str.isdecimal, rows.ids))


def _move_like_one(rows: Rows) -> bool:
    """Whether rows that share a name are one terminal's reports, and not namesakes.

    In a log most names come again, soon, and are never in two places at once.
    """
    data = rows.data[rows.data["id"] >= 0]
    time_s = np.fmin(*data["times_s"].T)
    order = np.lexsort((time_s, data["id"]))
    code, position, time_s = data["id"][order], data["position"][order], time_s[order]
    moved = (code[1:] == code[:-1]) & (position[1:] != position[:-1]).any(axis=1)
    if not moved.any():
        return True
    gaps_s = np.diff(np.nan_to_num(time_s, posinf=0))[moved]
    share, gap_s = (np.bincount(code) > 1).mean(), np.median(gaps_s)
    often = (gap_s <= 3600 and share > 1 / 4) or (gap_s <= 7 * 86_400 and share > 1 / 2)
    return bool(often and (gaps_s == 0).mean() < 0.1)


def _keep_first_rows(rows: Rows) -> None:
    """With no times, an id may come again only with the same values."""
    data = rows.data
    firsts = np.unique(data["id"], return_index=True)[1]
    facts = np.column_stack([data["position"], np.nan_to_num(data["rate"], nan=-1)])
    for row in data[(facts != facts[firsts[data["id"]]]).any(axis=1)][:1]:
        raise ValueError(
            f"{rows.place(row['number'], 'id')}: {rows.ids[row['id']]!r} is also at "
            f"{rows.table.noun} {data['number'][firsts[row['id']]]} with other values, and no time "
            "says which is later. Give --column time=NAME, or --column id=none to make each row "
            "a terminal."
        )
    rows.left_out["repeated row"] += len(data) - len(firsts)
    rows.data = data[np.sort(firsts)]
    rows.ids = [rows.ids[code] for code in rows.data["id"]]
    rows.data["id"] = np.arange(len(firsts))
