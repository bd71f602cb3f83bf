"""CSV, TSV and their kin as a table."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from io import StringIO
from itertools import chain, islice
from typing import TextIO

from bhlab.files.decoding import mend
from bhlab.files.tables.table import MAX_TITLE_ROWS, Rank, Row, Table, best_header

MAX_LINE_CHARACTERS = 1_000_000

_NUMERIC = re.compile(r"[-+NSEW ]*\d[\d.,:°'\" ]*[NSEW]?")


def delimited_table(text: TextIO, rank: Rank) -> Table:
    """The table in `text`. The separator is the one that makes the best header."""
    lines = chain.from_iterable(_blocks(text))
    head = list(islice(lines, MAX_TITLE_ROWS))
    # A tie goes against the comma, which may be a decimal mark.
    trials = {mark: best_header(_apart(head, mark), rank) for mark in ";\t|,"}
    separator = max(trials, key=lambda mark: (trials[mark][0], -trials[mark][1]))
    _, number, header = trials[separator]
    if not number:
        raise ValueError("the file is empty, but for blank lines. Export or download it again.")
    # A quoted name may run over several lines, so the header is read again with the rest.
    rows = _rows(chain(head[number - 1 :], lines), separator, number, len(header))
    return Table(list(map(mend, next(rows)[1])), rows, "row", number, separator)


def _blocks(text: TextIO) -> Iterator[TextIO]:
    """Runs of whole lines. A line with no end is never held whole."""
    while block := text.read(2**14):
        if len(rest := text.readline(MAX_LINE_CHARACTERS)) == MAX_LINE_CHARACTERS:
            raise ValueError(
                f"a line is past the limit of {MAX_LINE_CHARACTERS:,} characters. "
                "Save the table as CSV, one row a line."
            )
        yield StringIO(block + rest)


def _apart(head: list[str], separator: str) -> Iterator[Row]:
    """The row that would start at each line, so that a quote in a title swallows nothing."""
    for index in range(len(head)):
        with suppress(csv.Error):
            lines = head[index : index + 10]
            yield index + 1, next(csv.reader(lines, delimiter=separator, skipinitialspace=True))


def _rows(lines: Iterable[str], separator: str, first: int, width: int) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = first
    try:
        for cells in reader:
            following = first + reader.line_num
            if following > number + 1 and (len(cells) < width or _holds_a_row(cells, separator)):
                raise csv.Error
            yield number, cells
            number = following
    except csv.Error:
        raise ValueError(
            f"row {number} opens a quote that it never closes, or has a cell past the limit of "
            f"{csv.field_size_limit():,} characters. Close or remove the quote."
        ) from None


def _holds_a_row(cells: list[str], separator: str) -> bool:
    """Whether a line inside a cell has numbers where the row itself has them."""
    numeric = [index for index, cell in enumerate(cells) if _NUMERIC.fullmatch(cell)]
    for line in (line for cell in cells for line in cell.split("\n")[1:]):
        if len(parts := line.split(separator)) >= len(cells):
            given = [part for index in numeric if (part := parts[index].strip('" '))]
            if any(map(str.isdigit, line)) and all(map(_NUMERIC.fullmatch, given)):
                return True
    return False
