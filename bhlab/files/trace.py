"""Recorded traffic, from a file that says when, for whom and how much."""

import io
import logging
import re
from collections.abc import Callable, Sequence
from functools import partial
from tokenize import TokenError
from typing import Any

import numpy as np

from bhcore.scenario import Scenario
from bhcore.values import FloatArray, number
from bhlab.files import intervals, layout
from bhlab.files.intervals import Series
from bhlab.files.opening import FilePath, naming, open_bytes, whole
from bhlab.files.recording import A_SLOT, MAX_TRACE_VALUES, Recording
from bhlab.files.tables.formats import open_table

_LOG = logging.getLogger(__name__)
_BY_POSITION = "No column is named for a terminal, so they were taken by position."


def read_trace(
    path: FilePath,
    ids: Sequence[str] = (),
    *,
    slot_s: float = Scenario.slot_s,
    unit: str | None = None,
    date_order: str | None = None,
    notice: Callable[[str], object] = _LOG.warning,
) -> FloatArray:
    """`bits[slot, terminal]` for the terminals with these `ids`, or else for all in the file.

    The file is a .npy array, or a table with a row for each packet or interval (`time,id,bytes`)
    or a column for each terminal. `unit`, such as `bytes`, `Mbps` or `bytes counter`, says what
    the amounts are. `notice` is called with each thing that was assumed or left out.
    """
    slot_s, ids = number("slot_s", slot_s, 1e-6), list(map(str, ids))
    if unit is not None and not layout.unit_in(unit):
        raise ValueError(f"unknown --traffic-unit {unit!r}. Use bits, bytes, kB, Mbps or the like.")
    with naming(path), open_bytes(path) as (stream, fraction):
        if stream.peek().startswith(b"\x93NUMPY"):
            bits, notes = _array(stream), [_BY_POSITION, A_SLOT.format(slot_s * 1e3)]
            size, is_rate = _unit(unit, "", notes)
            bits *= size * (slot_s if is_rate else 1)
            if layout.says_counter(unit or ""):
                bits = intervals.gains(bits)
        else:
            rank = partial(layout.header_rank, keys=set(map(layout.key, ids)))
            with open_table(stream, rank, fraction) as table:
                recording = Recording(table, layout.find_layout(table, ids), slot_s, date_order)
            bits, notes = _in_slots(recording, ids, unit), table.notes
            notes += [f"Left out: {n:,} {why}." for why, n in (+table.left_out).items()]
    for note in dict.fromkeys(notes):
        notice(f"{path}: {note}")
    return bits


def _array(stream: io.BufferedReader) -> FloatArray:
    content = whole(stream, 8 * MAX_TRACE_VALUES + 1024, ".npy")
    try:
        bits = np.load(io.BytesIO(content))
    except (ValueError, SyntaxError, TokenError, TypeError, MemoryError):
        raise ValueError("it is damaged, or holds no numbers. Save it again.") from None
    if bits.ndim != 2 or not bits.size or bits.dtype.kind not in "fiu":
        raise ValueError("it needs numbers, in a row for each slot and a column a terminal.")
    for slot, terminal in np.argwhere(~(np.isfinite(bits) & (bits >= 0)))[:1]:
        raise ValueError(f"bits[{slot}, {terminal}] is {bits[slot, terminal]}. Give 0 or more.")
    return bits.astype(float, copy=False)


def _in_slots(recording: Recording, ids: Sequence[str], unit: str | None) -> FloatArray:
    """Each terminal's rows, brought to bits and laid over the slots that the whole file spans."""
    notes, slot_s, labels = recording.table.notes, recording.slot_s, recording.layout.labels
    ids = ids or sorted(set(recording.ids))
    terminals, every = _terminals(recording, ids), _series(recording)
    step = intervals.tick(every) if recording.length is None else 0.0
    are_counters = (
        unit is None and any(recording.layout.names) and intervals.look_like_counters(every)
    )
    for index, rows in enumerate(every):
        label = labels[0 if recording.ids else index]
        size, is_rate = _unit(unit, label, notes if index in terminals else [])
        is_counter = layout.says_counter(unit or label) or (are_counters and not is_rate)
        rows = intervals.filled(rows, notes, is_counter)
        if is_counter:
            notes.append(
                "The amounts were read as running counters, which start again where they fall. "
                "If they are not, give their unit alone with --traffic-unit."
            )
            rows = intervals.counted(rows)
        length = intervals.lasting(rows, step, is_rate)
        bits = rows.amount * size * (length * slot_s if is_rate else 1)
        every[index] = Series(rows.start, bits, length)

    longest_ms = 1e3 * slot_s * max(np.max(rows.length, initial=0) for rows in every)
    if longest_ms > 1.5e3 * slot_s:
        notes.append(
            f"Rows last up to {longest_ms:,g} ms. Each was spread evenly over its slots, which "
            "hides the bursts within it, so the true delay may be longer."
        )
    slots, columns = max(map(intervals.reach, every)), len(ids) or len(every)
    if not 0 < slots * columns <= MAX_TRACE_VALUES:
        raise ValueError(
            f"it spans {slots:,} slots of {slot_s * 1e3:g} ms for {columns:,} terminals, and the "
            f"limit is from 1 to {MAX_TRACE_VALUES:,} values. Check its times, or split it."
        )
    bits = np.zeros((slots, columns))
    for index, terminal in terminals.items():
        bits[:, terminal] += intervals.into_slots(every[index], slots)
    return bits


def _series(recording: Recording) -> list[Series]:
    """The rows of each id or column in the file, in order of time."""
    start, length, picks = recording.start, recording.length, []
    in_order = (start[1:] >= start[:-1]).all()
    if recording.ids:
        whom = recording.whom.astype(np.min_scalar_type(len(recording.ids)))  # sorts faster
        for rows in np.split(whom.argsort(kind="stable"), np.bincount(whom).cumsum()[:-1]):
            picks.append((rows if in_order else rows[start[rows].argsort(kind="stable")], 0))
    else:
        order: Any = slice(None) if in_order else start.argsort(kind="stable")
        picks = [(order, column) for column in range(recording.amounts.shape[1])]
    return [
        Series(
            start[rows], recording.amounts[rows, column], None if length is None else length[rows]
        )
        for rows, column in picks
    ]


def _terminals(recording: Recording, ids: Sequence[str]) -> dict[int, int]:
    """The terminal of each id or column in the file that has one."""
    notes, header = recording.table.notes, recording.layout.names
    names = recording.ids or [header[column] for column in recording.layout.amounts]
    found = layout.matches(names, ids)
    if not any(found):
        if ids and (recording.ids or len(names) != len(ids)):
            is_bare = not (recording.ids or any(names))
            has = f"{len(names):,} columns" if is_bare else f"traffic for {_listed(names)}"
            raise ValueError(
                f"it has {has}, and the {len(ids):,} terminals are {_listed(ids)}. "
                "Name the terminals by those ids, in a header or in a column named id."
            )
        notes.append(_BY_POSITION)
        return {index: index for index in range(len(names))}
    for same in (same for same in found if len(same) > 1 and not recording.ids):
        raise ValueError(
            f"columns {_listed([names[i] for i in same])} are one terminal's. Keep one."
        )
    terminals = {index: terminal for terminal, same in enumerate(found) for index in same}
    if others := [name for index, name in enumerate(names) if index not in terminals]:
        notes.append(f"Left out, as not among the terminals: {_listed(others)}.")
    if silent := [name for name, same in zip(ids, found, strict=True) if not same]:
        notes.append(f"Taken as silent, since it does not name them: {_listed(silent)}.")
    return terminals


def _unit(given: str | None, label: str, notes: list[str]) -> layout.Unit:
    """The unit that the user gave, or the one in a column's name, or else bits."""
    if not (unit := layout.unit_in(given or label)):
        notes.append("Amounts with no unit were read as bits. --traffic-unit gives another.")
    elif not given and not re.search("(?i)bit|byte|octet|bps", label):
        notes.append(f"In {label!r}, an amount of 1 was read as {unit.bits:,.0f} bits.")
    return unit or layout.Unit(1)


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 5:,} more" * (len(names) > 5)
    return ", ".join(repr(name[:40]) for name in names[:5]) + more
