"""From a recording's table to numbers: when each row starts, for whom it is and how much."""

from collections import defaultdict
from collections.abc import Iterator
from io import BytesIO
from itertools import chain, count
from typing import Any

import numpy as np
import pandas as pd

from bhcore.values import FloatArray
from bhlab.files import numbers, times
from bhlab.files.columns import words
from bhlab.files.decoding import as_id
from bhlab.files.layout import Layout, is_index
from bhlab.files.tables.table import Row, Table, cell_fault

#: Slots times terminals, and amounts in a file. They are held in memory, at 8 bytes each.
MAX_TRACE_VALUES = 100_000_000
A_SLOT = "Each row was taken as one slot of {:g} ms. A column time_s can give their times."

_ABSURD = 1e30  # as an amount or a time; an unreadable cell is infinite
_CLOCKS = ("time", "end", "length")


class Recording:
    """A recording's rows. Times are in slots from its start, and amounts in the file's unit."""

    def __init__(self, table: Table, layout: Layout, slot_s: float, date_order: str | None) -> None:
        self.table, self.layout, self.slot_s, self.date_order = table, layout, slot_s, date_order
        roles, sample = layout.roles, table.sample()
        self._dated = {r for r in roles.keys() & _CLOCKS if times.is_written(sample[0][roles[r]])}
        if "date" in roles:
            self._dated.add("time")
        plain = [*layout.amounts, *(roles[role] for role in (roles.keys() & _CLOCKS) - self._dated)]
        marks = numbers.decimal_marks(row[column] for row in sample for column in plain)
        self._numbers = {
            role: numbers.Column(table.header[column], table.separator, table.notes, marks)
            for role, column in (roles | {"amount": layout.amounts[0]}).items()
        }
        kept = self._kept = defaultdict[str, bytearray](bytearray)
        self._codes = defaultdict[str, int](count().__next__)
        if "time" not in roles:
            table.rows = self._with_idle_rows(table.rows)
        elif "date" not in roles and not is_index(layout.names[roles["time"]]):
            table.shortcut = self._read_plain
        for rows, texts in table.pieces([*roles.values(), *layout.amounts]):
            self._read(rows, dict(zip(roles, texts, strict=False)), texts[len(roles) :])
        #: A row for each of the table's, and a column for each of `layout.amounts`.
        self.amounts = np.frombuffer(kept.pop("amount")).reshape(-1, len(layout.amounts))
        #: Whom each row is for, as an index into `ids`. Both are empty with a column a terminal.
        self.whom, self.ids = np.frombuffer(kept.pop("id"), np.int32), [*map(as_id, self._codes)]
        #: How long each row lasts is `None` unless the file says.
        self.start, self.length = self._when({r: np.frombuffer(kept.pop(r)) for r in [*kept]})

    def _with_idle_rows(self, rows: Iterator[Row]) -> Iterator[Row]:
        """With no times, the rows count the slots. So an empty one stays, and none may be cut."""
        last = self.layout.amounts[-1]
        for number, cells in rows:
            if len(cells) > last and not "".join(cells).strip():
                self.table.notes.append("Each empty row was taken as an idle slot.")
                cells = ["0"] * len(cells)
            elif not cells:
                self.table.left_out["blank line (write an idle slot as zeros)"] += 1
            elif len(cells) <= last and cells[0][:1].isdigit():
                raise ValueError(f"{self.table.noun} {number} needs a number for each terminal.")
            yield number, cells

    def _read(self, rows: list[int], cells: dict[str, list[str]], amounts: list[list[str]]) -> None:
        """Reads one piece of the table, by the rules for numbers and times."""
        piece = {
            "amount": self._numbers["amount"].floats([*chain(*amounts)]).reshape(-1, len(rows)).T
        }
        for row, index in np.argwhere((piece["amount"] < 0) | (piece["amount"] > _ABSURD))[:1]:
            problem = "is not an amount. Give a number, 0 or more, with no mark between thousands"
            raise self._fault(rows[row], self.layout.amounts[index], amounts[index][row], problem)
        for role in filter(cells.__contains__, _CLOCKS):
            if "date" in cells and role in self._dated - {"length"}:
                cells[role] = list(map(times.with_date, cells["date"], cells[role]))
            read = times.readings if role in self._dated else self._numbers[role].floats
            piece[role] = read(cells[role]).reshape(len(rows), -1)
            for row in np.flatnonzero(~(abs(piece[role]) < _ABSURD).any(axis=1))[:1]:
                raise self._fault(
                    rows[row], self.layout.roles[role], cells[role][row], times.NO_TIME
                )
        self._keep(piece, cells.get("id", []), slice(None))

    def _read_plain(self, lines: str) -> bool:
        """Reads lines ten times as fast, if every cell is plain. If not, they come to `_read`."""
        roles, amounts = self.layout.roles, self.layout.amounts
        clocks = {role: roles[role] for role in roles.keys() & _CLOCKS}
        kinds = dict.fromkeys([*amounts, *clocks.values()], "float64")
        kinds |= {roles[role]: "object" for role in self._dated | (roles.keys() & {"id"})}
        marks = set().union(*(column.marks for column in self._numbers.values()))
        style = {"sep": self.table.separator, "decimal": min(marks, default="."), "header": None}
        try:
            frame = pd.read_csv(BytesIO(lines.encode()), dtype=kinds, na_filter=False, **style)
            piece = {role: frame[column].to_numpy() for role, column in clocks.items()}
            piece |= {role: times.readings(piece[role].tolist()) for role in self._dated}
            piece["amount"] = frame[amounts].to_numpy()
            whom, ids = frame[roles["id"]].factorize() if "id" in roles else (slice(0), [])
        except (ValueError, KeyError):
            return False
        is_sound = all(((values >= 0) & (values < _ABSURD)).all() for values in piece.values())
        if is_plain := is_sound and frame.shape[1] == len(self.table.header):
            self._keep(piece, ids, whom)
        return is_plain

    def _keep(self, piece: dict[str, Any], ids: list[str], whom: Any) -> None:
        """Adds rows for `ids[whom]`. The arrays grow in place, as joining would double the peak."""
        piece["id"] = np.fromiter(map(self._codes.__getitem__, ids), np.int32)[whom]
        for role, values in piece.items():
            self._kept[role] += values.tobytes()
        if len(self._kept["amount"]) > 8 * MAX_TRACE_VALUES:
            raise ValueError(f"it is past the limit of {MAX_TRACE_VALUES:,} values. Split it.")

    def _fault(self, number: int, column: int, text: str, problem: str) -> ValueError:
        place = f"{self.table.noun} {number}, column {self.table.header[column]!r}"
        return ValueError(f"{place}: {cell_fault(text, problem)}.")

    def _when(self, clocks: dict[str, FloatArray]) -> tuple[FloatArray, FloatArray | None]:
        """Each row's start and length, from its times, its slot's number or its place."""
        name = self.layout.names[self.layout.roles.get("time", 0)]
        start = clocks.get("time", np.arange(len(self.amounts), dtype=float))
        has_index = is_index(name) and any(self.layout.names) and "time" not in self._dated
        if "time" not in clocks or (has_index and not (start % 1).any()):
            self.table.notes.append(A_SLOT.format(self.slot_s * 1e3))
            if not self.ids and len(np.unique(start)) < len(start):  # tables joined end to end
                start = np.arange(len(start), dtype=float)
            if (np.diff(np.unique(start)) > 1).any():
                self.table.notes.append("Each gap in the slots' numbers was taken as idle slots.")
            return start - start.min(), np.ones(len(start))
        seconds: dict[str, Any] = {role: self._seconds(role, clocks[role]) for role in clocks}
        start_s = seconds["time"]
        length_s = seconds["end"] - start_s if "end" in seconds else seconds.get("length")
        if length_s is not None and length_s.min() < 0:
            raise ValueError("a row ends before it starts. Check its columns of times.")
        start_s -= start_s.min()
        return self._slots(start_s), None if length_s is None else self._slots(length_s)

    def _seconds(self, role: str, values: FloatArray) -> FloatArray:
        if role in self._dated:
            return times.one_reading(values.reshape(-1, 2), self.date_order)
        name = self.layout.names[column := self.layout.roles[role]] or str(column + 1)
        if not (unit_s := times.unit_s(words(name), values.max())):
            if times.like_spreadsheet_days(values.min(), values.max()):
                raise ValueError(f"column {name!r} {times.NO_SECONDS}")
            self.table.notes.append(
                f"Column {name!r} was read as seconds. A name such as time_ms gives another unit."
            )
        values *= unit_s or 1
        return values

    def _slots(self, seconds: FloatArray) -> FloatArray:
        """In place. A date holds no more than microseconds, and the rest is rounding error."""
        seconds.round(6, out=seconds)
        seconds /= self.slot_s
        return seconds.round(6, out=seconds)
