"""From a file to arrays, with one entry for each row that has a position."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bhcore.files.chunks import Chunk, chunks
from bhcore.files.columns import counts_backwards, find_columns, unit_bps
from bhcore.files.decoding import mend
from bhcore.files.numbers import EITHER_WAY, decimal_marks, parse_degrees, parse_number, tidy
from bhcore.files.opening import FilePath, open_bytes
from bhcore.files.records import NOT_A_POINT
from bhcore.files.sources import table_in
from bhcore.files.table import Table
from bhcore.files.times import has_no_date, time_readings
from bhcore.values import BoolArray, FloatArray, IntArray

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

    def place(self, number: int, role: str) -> str:
        """A cell, for a message."""
        return f"{self.noun} {number}, column {self.names[role]!r}"


def read_rows(
    path: FilePath,
    chosen: Mapping[str, str],
    encoding: str | None,
    sheet: str | None,
    max_terminals: int,
    progress: Callable[[float], object] | None,
) -> Rows:
    """Reads the file once, and stops as soon as it is plainly wrong or past a limit."""
    notes: list[str] = []
    with open_bytes(path) as opened:
        table = table_in(opened, chosen, encoding, sheet, notes)
        columns = find_columns(table.header, chosen)
        names = {role: table.header[index].strip() for role, index in columns.items()}
        reader = _Reader(table, Rows(names, table.noun, notes=notes))
        # Only delimited text is read as it is parsed, so only there is the share known.
        fraction = opened.fraction if table.separator else lambda: 0.0
        for chunk in chunks(table, columns, fraction, reader.rows.left_out, notes):
            reader.add(chunk)
            if (len(reader.codes) if "id" in names else reader.kept) > max_terminals:
                raise ValueError(
                    f"it is past the limit of {max_terminals:,} terminals. Keep one area with "
                    "--center and --radius-km, or if the rows are reports, "
                    "give --column id=NAME."
                )
            if progress:
                progress(fraction())
    return reader.finish()


class _Reader:
    """Parses chunks and gathers their arrays."""

    def __init__(self, table: Table, rows: Rows) -> None:
        self.separator, self.rows = table.separator, rows
        self.pair = ("lat", "lon") if rows.on_earth else ("x_km", "y_km")
        self.parts: dict[str, list[NDArray[Any]]] = defaultdict(list)
        self.codes: dict[str, int] = {}
        self.marks: dict[str, str | None] = {}
        self.seen = self.kept = self.damaged = 0
        self.first_fault = ""

    def add(self, chunk: Chunk) -> None:
        rows = self.rows
        position = np.column_stack([self._numbers(chunk, role) for role in self.pair])
        rate = self._numbers(chunk, "rate") if "rate" in rows.names else None
        keep = self._sift(chunk, position)
        self.seen += len(keep)
        self.kept += int(keep.sum())
        self._bear_damage()

        self.parts["number"].append(chunk.numbers[keep])
        self.parts["position"].append(position[keep])
        if rate is not None:
            self.parts["rate"].append(rate[keep])
        if "id" in rows.names:
            self.parts["terminal"].append(_each(_kept(chunk.cells["id"], keep), self._code))
        if "time" in rows.names:
            self.parts["times_s"].append(self._times(chunk, keep))

    def finish(self) -> Rows:
        rows = self.rows
        if not self.kept:
            reasons = ", ".join(f"{why}: {count:,}" for why, count in (+rows.left_out).items())
            raise ValueError(
                f"no row has a position ({reasons}). Check the file, or --column."
                if reasons
                else "it has a header but no rows. Add one row a terminal."
            )
        if self.damaged:
            rows.notes.append(f"Damaged rows were left out. The first: {self.first_fault}")
        # Absent columns are views of one value, which take no memory.
        rows.terminal = np.broadcast_to(np.int64(-1), self.kept)
        rows.rate = np.broadcast_to(np.nan, self.kept)
        rows.times_s = np.broadcast_to(np.nan, (self.kept, 2))
        for name in list(self.parts):
            setattr(rows, name, np.concatenate(self.parts.pop(name)))
        rows.ids = list(self.codes)
        if rows.on_earth:
            self._settle_angles()
        return rows

    def _fault(self, chunk: Chunk, index: int, role: str, problem: object) -> str:
        place = self.rows.place(chunk.numbers[index], role)
        return f"{place}: {chunk.cells[role][index][:40]!r} {problem}."

    def _numbers(self, chunk: Chunk, role: str) -> FloatArray:
        texts = chunk.cells[role]
        parse: Callable[[str], float]
        if role in ("lat", "lon"):
            mark: str | None = "."
            parse = partial(parse_degrees, hemispheres="NS" if role == "lat" else "EW")
        else:
            mark = self._decimal_mark(chunk, role)
            parse = partial(parse_number, decimal_mark=mark)
        if mark == "." and "_" not in "".join(texts):
            try:
                values = np.array([text or "nan" for text in texts], dtype=np.float64)
                if not np.isinf(values).any():
                    return values
            except ValueError:
                pass
        values = np.full(len(texts), np.nan)
        for index, text in enumerate(texts):
            try:
                values[index] = parse(text)
            except ValueError as error:
                chunk.faults.setdefault(index, self._fault(chunk, index, role, error))
        return values

    def _decimal_mark(self, chunk: Chunk, role: str) -> str | None:
        """What marks a fraction in 1,234 or 1.234: the column shows it, or else the positions."""
        if role in self.marks:
            return self.marks[role]
        texts = chunk.cells[role]
        doubt = next(filter(None, map(EITHER_WAY.fullmatch, map(str.strip, texts))), None)
        marks = decimal_marks(texts)
        if not marks and not doubt:
            return "."
        if not marks and self.separator:
            marks = decimal_marks(text for other in self.pair for text in chunk.cells[other])
        if not marks and doubt and (doubt[1] == "." or self.separator == ";"):
            marks = {doubt[1]}
        mark = self.marks[role] = marks.pop() if len(marks) == 1 else None
        if mark and doubt and (doubt[1] != mark or (mark, self.separator) == (".", ";")):
            self.rows.notes.append(
                f"In column {self.rows.names[role]!r}, {doubt[0]} was read as "
                f"{parse_number(doubt[0], mark):g}."
            )
        return mark

    def _sift(self, chunk: Chunk, position: FloatArray) -> BoolArray:
        """Which rows to keep. The others are counted by reason."""
        first, second = position.T
        keep = np.ones(len(position), dtype=bool)
        faults = chunk.faults
        for index in list(faults):
            if self._is_no_data(chunk, index):
                keep[index] = False
                del faults[index]

        reasons = {"no position": np.isnan(position).any(axis=1)}
        if self.rows.on_earth:
            reasons["no fix (latitude 91 or longitude 181)"] = (first == 91) | (second == 181)
            reasons["position exactly 0, 0"] = (first == 0) & (second == 0)
            self._check_range(chunk, position, ~np.any(list(reasons.values()), axis=0))
        if faults:
            keep[list(faults)] = False
            self.damaged += len(faults)
            self.rows.left_out["damaged row"] += len(faults)
            self.first_fault = self.first_fault or faults[min(faults)]
        for reason, unusable in reasons.items():
            self.rows.left_out[reason] += int((unusable & keep).sum())
            keep &= ~unusable
        return keep

    def _is_no_data(self, chunk: Chunk, index: int) -> bool:
        """Whether an unreadable row is a header again, a row of units, a footnote or a shape."""
        cells = {role: texts[index].strip() for role, texts in chunk.cells.items()}
        first, second = (cells[role] for role in self.pair)
        if first == NOT_A_POINT:
            self.rows.left_out["not a point"] += 1
            return True
        if sum(map(bool, cells.values())) == 1 and not second and not first[:1].isdigit():
            self.rows.left_out["line of text"] += 1
            return True
        units = r"(?i)[(\[]?(°|deg|dd|decimal|grad|km|kilomet|unit)\D*"
        if self.seen + index == 0 and re.fullmatch(units, first) and re.fullmatch(units, second):
            self.rows.unit_bps = unit_bps(cells.get("rate", ""))
            for role in self.pair:
                self.rows.names[role] += f" {cells[role]}" * counts_backwards(cells[role])
            return True
        return second == self.rows.names[self.pair[1]]

    def _check_range(self, chunk: Chunk, position: FloatArray, given: BoolArray) -> None:
        lat, lon = position.T
        bad_lat, bad_lon = given & (abs(lat) > 90), given & ((lon < -180) | (lon > 360))
        swapped = bad_lat.any() and (abs(lon[given]) <= 90).all() and abs(lat[given]).max() <= 360
        for index in np.flatnonzero(bad_lat | bad_lon).tolist():
            role, problem = "lat", "is not a latitude, from -90 to 90. Give degrees"
            if swapped:
                problem = (
                    "is not a latitude. Correct it, or if latitude and longitude are swapped, "
                    f"give --column lat={self.rows.names['lon']!r} "
                    f"--column lon={self.rows.names['lat']!r}"
                )
            elif not bad_lat[index]:
                role, problem = "lon", "is not a longitude, from -180 to 360. Give degrees"
            chunk.faults.setdefault(index, self._fault(chunk, index, role, problem))

    def _bear_damage(self) -> None:
        is_log = self.rows.names.keys() >= {"id", "time"}
        if self.damaged > (MAX_DAMAGED_SHARE * self.seen if is_log else 0):
            others = f" In all, {self.damaged:,} of the {self.seen:,} rows read are faulty."
            raise ValueError(self.first_fault + others * (self.damaged > 1))

    def _code(self, text: str) -> int:
        if not text.isascii():
            mended = re.sub("[\ud800-\udfff]", "\ufffd", mend(text))
            note = "Stray bytes in ids were read as cp1252. --encoding gives another."
            if mended != text and note not in self.rows.notes:
                self.rows.notes.append(note)
            text = unicodedata.normalize("NFC", mended)
        text = text.strip("\0\ufeff").strip()
        return self.codes.setdefault(text, len(self.codes)) if text else -1

    def _times(self, chunk: Chunk, keep: BoolArray) -> FloatArray:
        texts = _kept(chunk.cells["time"], keep)
        if "date" in chunk.cells:
            days = _kept(chunk.cells["date"], keep)
            texts = [
                f"{tidy(day).removesuffix(' 00:00:00')} {text}" if has_no_date(text) else text
                for day, text in zip(days, texts, strict=True)
            ]

        def readings(text: str) -> tuple[float, float]:
            try:
                return time_readings(text)
            except ValueError as error:
                if not self.rows.time_fault:
                    place = self.rows.place(chunk.numbers[keep][texts.index(text)], "time")
                    self.rows.time_fault = f"{place}: {text[:40]!r} {error}."
                return np.inf, np.inf

        return _each(texts, readings).reshape(-1, 2)

    def _settle_angles(self) -> None:
        rows = self.rows
        for role, angle_deg in zip(self.pair, rows.position.T, strict=True):
            if counts_backwards(rows.names[role]) and angle_deg.max() > 0:
                if angle_deg.min() < 0:
                    raise ValueError(
                        f"column {rows.names[role]!r} has both signs, so its direction is "
                        f"unclear. Name it {role!r}, with south and west negative."
                    )
                angle_deg *= -1
                rows.notes.append(f"Column {rows.names[role]!r} was read as south or west.")
        lon_deg = rows.position[:, 1]
        lon_deg[lon_deg >= 180] -= 360
        # To 0.1 mm, so that 350.1 and -9.9, or 9°54'W, are the very same number.
        rows.position.round(9, out=rows.position)


def _kept(texts: Sequence[str], keep: BoolArray) -> list[str]:
    return list(compress(texts, keep.tolist()))


def _each(texts: Sequence[str], parse: Callable[[str], Any]) -> NDArray[Any]:
    """`parse` of each text. Ids and times repeat, so each is parsed once."""
    index = {text: place for place, text in enumerate(dict.fromkeys(texts))}
    values = np.array([parse(text) for text in index] or np.zeros(0, dtype=np.int64))
    return values[np.fromiter(map(index.__getitem__, texts), np.int64, len(texts))]
