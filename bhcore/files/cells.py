"""From the text of a chunk's columns to numbers, ids and times."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bhcore.files.chunks import Chunk
from bhcore.files.decoding import mend
from bhcore.files.numbers import EITHER_WAY, decimal_marks, parse_degrees, parse_number
from bhcore.files.rows import Rows
from bhcore.files.times import time_readings, with_date
from bhcore.values import BoolArray, FloatArray, IntArray


class CellParser:
    """Parses one table, and remembers its ids and decimal marks from chunk to chunk."""

    def __init__(self, rows: Rows, separator: str) -> None:
        self.rows, self.separator = rows, separator
        self.codes: dict[str, int] = {}
        self.marks: dict[str, str | None] = {}

    def fault(self, chunk: Chunk, index: int, role: str, problem: object) -> str:
        """The message for a bad cell."""
        place = self.rows.place(chunk.numbers[index], role)
        return f"{place}: {chunk.cells[role][index][:40]!r} {problem}."

    def numbers(self, chunk: Chunk, role: str) -> FloatArray:
        """A column of numbers. Unreadable cells are NaN, and join the chunk's faults."""
        texts = chunk.cells[role]
        parse: Callable[[str], float]
        if role in ("lat", "lon"):
            mark: str | None = "."
            parse = partial(parse_degrees, hemispheres="NS" if role == "lat" else "EW")
        else:
            mark = self._decimal_mark(chunk, role)
            parse = partial(parse_number, decimal_mark=mark)
        if mark == "." and "_" not in "".join(texts):
            try:  # plain numbers, the usual case, all at once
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
                chunk.faults.setdefault(index, self.fault(chunk, index, role, error))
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
            marks = decimal_marks(text for other in self.rows.pair for text in chunk.cells[other])
        if not marks and doubt and (doubt[1] == "." or self.separator == ";"):
            marks = {doubt[1]}
        mark = self.marks[role] = marks.pop() if len(marks) == 1 else None
        if mark and doubt and (doubt[1] != mark or (mark, self.separator) == (".", ";")):
            self.rows.notes.append(
                f"In column {self.rows.names[role]!r}, {doubt[0]} was read as "
                f"{parse_number(doubt[0], mark):g}."
            )
        return mark

    def terminals(self, chunk: Chunk, keep: BoolArray) -> IntArray:
        """The kept rows' ids, as values of `codes`."""
        return _each(_kept(chunk.cells["id"], keep), self._code)

    def _code(self, text: str) -> int:
        if not text.isascii():
            mended = re.sub("[\ud800-\udfff]", "\ufffd", mend(text))
            note = "Stray bytes in ids were read as cp1252. --encoding gives another."
            if mended != text and note not in self.rows.notes:
                self.rows.notes.append(note)
            text = unicodedata.normalize("NFC", mended)
        text = text.strip("\0\ufeff").strip()
        return self.codes.setdefault(text, len(self.codes)) if text else -1

    def times_s(self, chunk: Chunk, keep: BoolArray) -> FloatArray:
        """Both readings of the kept rows' times. Unreadable ones are infinite."""
        texts = _kept(chunk.cells["time"], keep)
        if "date" in chunk.cells:
            days = _kept(chunk.cells["date"], keep)
            texts = list(map(with_date, days, texts))

        def readings(text: str) -> tuple[float, float]:
            try:
                return time_readings(text)
            except ValueError as error:
                if not self.rows.time_fault:
                    place = self.rows.place(chunk.numbers[keep][texts.index(text)], "time")
                    self.rows.time_fault = f"{place}: {text[:40]!r} {error}."
                return np.inf, np.inf

        return _each(texts, readings).reshape(-1, 2)


def _kept(texts: Sequence[str], keep: BoolArray) -> list[str]:
    return list(compress(texts, keep.tolist()))


def _each(texts: Sequence[str], parse: Callable[[str], Any]) -> NDArray[Any]:
    """`parse` of each text. Ids and times repeat, so each is parsed once."""
    index = {text: place for place, text in enumerate(dict.fromkeys(texts))}
    values = np.array([parse(text) for text in index] or np.zeros(0, dtype=np.int64))
    return values[np.fromiter(map(index.__getitem__, texts), np.int64, len(texts))]
