"""Which of a terminal's reports counts, and which way its dates are read."""

from datetime import datetime

import numpy as np

from bhcore.files.columns import words
from bhcore.files.rows import MAX_DAMAGED_SHARE, Rows
from bhcore.files.times import (
    DATE_ORDERS,
    EARLIEST_EPOCH_S,
    order_index,
    parse_time,
    possible_times,
    show_time,
)
from bhcore.values import FloatArray, IntArray


class NoTimesError(ValueError):
    """The file has no times, and the request needs them."""


def latest(rows: Rows, time_s: FloatArray, among: IntArray) -> IntArray:
    """Each terminal's latest row of those in `among`. A row with no time is the oldest."""
    terminal, time_s = rows.terminal[among], np.nan_to_num(time_s[among], nan=-np.inf)
    last_s = np.full(len(rows.ids), -np.inf)
    np.maximum.at(last_s, terminal, time_s)
    tied = among[time_s == last_s[terminal]]
    # Ties go by value and not by row, so that the order of the rows never matters.
    tied = tied[np.lexsort((rows.rate[tied], *rows.position[tied].T, rows.terminal[tied]))]
    return tied[np.unique(rows.terminal[tied], return_index=True)[1]]


def reports_until(
    rows: Rows, at: str | datetime | None, date_order: str | None
) -> tuple[FloatArray, IntArray]:
    """Every row's time, and the rows that a terminal's position may come from."""
    named = np.flatnonzero(rows.terminal >= 0)
    if at is None and (len(named) == len(rows.ids) or np.isnan(rows.times_s).all()):
        return np.zeros(len(rows.terminal)), named

    orders = _date_orders(rows, date_order)
    if np.array_equal(rows.times_s[:, 0], rows.times_s[:, 1], equal_nan=True):
        orders = orders[:1]
        ends_s = [np.inf if at is None else parse_time(at, date_order)]
    else:
        ends_s = [np.inf if at is None else _read_like_file(at, order) for order in orders]
    times_s = [rows.times_s[:, order] for order in orders]
    amongs = [
        named if at is None else named[time_s[named] <= end_s]
        for time_s, end_s in zip(times_s, ends_s, strict=True)
    ]
    if len(orders) > 1:
        picks = [latest(rows, *reading) for reading in zip(times_s, amongs, strict=True)]
        one, other = (np.column_stack([rows.position[p], rows.rate[p]]) for p in picks)
        if not np.array_equal(one, other, equal_nan=True):
            raise _ambiguous_dates(rows)

    time_s, among = times_s[0], amongs[0]
    _check_time_unit(rows, time_s, matters=at is not None)
    if at is not None:
        _account_for_moment(rows, time_s, among, f"--at {at}", ends_s[0])
    elif untimed := int(np.isnan(time_s[named]).sum()):
        rows.notes.append(f"Reports with no time count as the oldest: there are {untimed:,}.")
    moment = "" if at is None else f" at or before {at}"
    rows.notes.append(f"Of {len(named):,} reports, each terminal's latest{moment} was taken.")
    return time_s, among


def timed_reports(rows: Rows, date_order: str | None) -> tuple[FloatArray, IntArray]:
    """Every row's time, and the rows that have both a time and a terminal."""
    orders = _date_orders(rows, date_order)
    time_s = rows.times_s[:, orders[0]]
    shift_s = rows.times_s[:, orders[-1]] - time_s
    if np.nanmax(shift_s) - np.nanmin(shift_s) > 1:
        raise _ambiguous_dates(rows)
    if np.nanmax(abs(shift_s)) > 1:  # one day's reports replay alike, whichever day it is
        rows.notes.append("The date was read day first. --date-order gives the other way.")
    _check_time_unit(rows, time_s, matters=True)
    return time_s, _timed(rows, time_s)


def _timed(rows: Rows, time_s: FloatArray) -> IntArray:
    named, untimed = rows.terminal >= 0, np.isnan(time_s)
    rows.left_out["no time"] += int((named & untimed).sum())
    if not (named & ~untimed).any():
        raise ValueError("no row has both an id and a time. Check the file, or --column.")
    return np.flatnonzero(named & ~untimed)


def _read_like_file(at: str | datetime, order: int) -> float:
    """`at` in the file's order of day and month, unless only the other order makes a date."""
    readings = possible_times(at)
    return readings[1 - order] if np.isnan(readings[order]) else readings[order]


def _account_for_moment(
    rows: Rows, time_s: FloatArray, among: IntArray, option: str, end_s: float
) -> None:
    span = f"They run from {show_time(np.nanmin(time_s))} to {show_time(np.nanmax(time_s))}."
    if not len(among):
        raise ValueError(f"no report is as early as {option}. {span}")
    if end_s > np.nanmax(time_s):
        rows.notes.append(f"{option} is after the last report. {span}")
    ever, by_then = (len(np.unique(rows.terminal[some])) for some in (_timed(rows, time_s), among))
    rows.left_out["first seen after the chosen time"] += ever - by_then


def _date_orders(rows: Rows, date_order: str | None) -> list[int]:
    """The readings of the time column that fit every row."""
    if "time" not in rows.names or np.isnan(rows.times_s).all():
        raise NoTimesError("it has no times. Name their column with --column time=NAME.")
    unreadable = np.isinf(rows.times_s[:, 0])
    if unreadable.sum() > MAX_DAMAGED_SHARE * len(unreadable):
        raise ValueError(rows.time_fault)
    if unreadable.any():
        rows.notes.append(f"Unreadable times count as missing. The first: {rows.time_fault}")
        rows.times_s[unreadable] = np.nan

    missing = np.isnan(rows.times_s)
    misfits = missing & ~missing.all(axis=1, keepdims=True)
    wanted = [0, 1] if date_order is None else [order_index(date_order)]
    if fitting := [order for order in wanted if not misfits[:, order].any()]:
        return fitting
    problems = " and ".join(
        f"{rows.place(rows.number[misfits[:, order].argmax()], 'time')} is not {DATE_ORDERS[order]}"
        for order in wanted
    )
    cure = "Check --date-order" if date_order else "Write all the dates one way"
    raise ValueError(f"{problems}. {cure}.")


def _ambiguous_dates(rows: Rows) -> ValueError:
    """The error for dates whose two readings give different results."""
    index = (abs(rows.times_s[:, 0] - rows.times_s[:, 1]) > 0).argmax()
    return ValueError(
        f"{rows.place(rows.number[index], 'time')}: the dates could be day first or month first, "
        "and it changes the result. Give --date-order day-first or --date-order month-first."
    )


def _check_time_unit(rows: Rows, time_s: FloatArray, *, matters: bool) -> None:
    """Times that are not dates pass as seconds, unless they look like some other unit."""
    name, low, high = rows.names["time"], np.nanmin(time_s), np.nanmax(time_s)
    if high >= EARLIEST_EPOCH_S:
        return
    unit = words(name).rpartition(" ")[2]
    like_spreadsheet_days = 36_526 < low <= high < min(low + 400, 60_000) and high % 1 > 0
    if matters and unit != "s" and (unit in ("ms", "min", "h") or like_spreadsheet_days):
        raise ValueError(
            f"column {name!r} holds neither dates nor, it seems, seconds. "
            "Write the times as dates, or give seconds and name the column time_s."
        )
    rows.notes.append(f"Column {name!r} has no dates, so its times count from one start.")
