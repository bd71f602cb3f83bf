"""Reading a file once, and gathering the rows that have a position."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bhcore.files.cells import CellParser
from bhcore.files.chunks import Chunk, chunks
from bhcore.files.columns import counts_backwards, find_columns, unit_bps
from bhcore.files.opening import FilePath, open_bytes
from bhcore.files.records import NOT_A_POINT
from bhcore.files.rows import MAX_DAMAGED_SHARE, Rows
from bhcore.files.sources import table_in
from bhcore.values import BoolArray, FloatArray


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
        reader = _Reader(Rows(names, table.noun, notes=notes), table.separator)
        # Only delimited text is read as it is parsed, so only there is the share known.
        fraction = opened.fraction if table.separator else lambda: 0.0
        for chunk in chunks(table, columns, fraction, reader.rows.left_out, notes):
            reader.add(chunk)
            if (len(reader.parser.codes) if "id" in names else reader.kept) > max_terminals:
                raise ValueError(
                    f"it is past the limit of {max_terminals:,} terminals. Keep one area with "
                    "--center and --radius-km, or if the rows are reports, "
                    "give --column id=NAME."
                )
            if progress:
                progress(fraction())
    return reader.finish()


class _Reader:
    """Keeps the rows that have a position, and counts the others by reason."""

    def __init__(self, rows: Rows, separator: str) -> None:
        self.rows, self.parser = rows, CellParser(rows, separator)
        self.parts: dict[str, list[NDArray[Any]]] = defaultdict(list)
        self.seen = self.kept = self.damaged = 0
        self.first_fault = ""

    def add(self, chunk: Chunk) -> None:
        rows = self.rows
        position = np.column_stack([self.parser.numbers(chunk, role) for role in self.rows.pair])
        rate = self.parser.numbers(chunk, "rate") if "rate" in rows.names else None
        keep = self._sift(chunk, position)
        self.seen += len(keep)
        self.kept += int(keep.sum())
        self._bear_damage()

        self.parts["number"].append(chunk.numbers[keep])
        self.parts["position"].append(position[keep])
        if rate is not None:
            self.parts["rate"].append(rate[keep])
        if "id" in rows.names:
            self.parts["terminal"].append(self.parser.terminals(chunk, keep))
        if "time" in rows.names:
            self.parts["times_s"].append(self.parser.times_s(chunk, keep))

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
        rows.ids = list(self.parser.codes)
        if rows.on_earth:
            self._settle_angles()
        return rows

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
        first, second = (cells[role] for role in self.rows.pair)
        if first == NOT_A_POINT:
            self.rows.left_out["not a point"] += 1
            return True
        if sum(map(bool, cells.values())) == 1 and not second and not first[:1].isdigit():
            self.rows.left_out["line of text"] += 1
            return True
        units = r"(?i)[(\[]?(°|deg|dd|decimal|grad|km|kilomet|unit)\D*"
        if self.seen + index == 0 and re.fullmatch(units, first) and re.fullmatch(units, second):
            self.rows.unit_bps = unit_bps(cells.get("rate", ""))
            for role in self.rows.pair:
                self.rows.names[role] += f" {cells[role]}" * counts_backwards(cells[role])
            return True
        return second == self.rows.names[self.rows.pair[1]]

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
            chunk.faults.setdefault(index, self.parser.fault(chunk, index, role, problem))

    def _bear_damage(self) -> None:
        is_log = self.rows.names.keys() >= {"id", "time"}
        if self.damaged > (MAX_DAMAGED_SHARE * self.seen if is_log else 0):
            others = f" In all, {self.damaged:,} of the {self.seen:,} rows read are faulty."
            raise ValueError(self.first_fault + others * (self.damaged > 1))

    def _settle_angles(self) -> None:
        rows = self.rows
        for role, angle_deg in zip(self.rows.pair, rows.position.T, strict=True):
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
