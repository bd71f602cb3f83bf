"""CSV, TSV and their kin as a table."""

import csv
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import TextIO

from bhcore.files.decoding import mend
from bhcore.files.table import MAX_TITLE_ROWS, Row, Table, best_header

MAX_LINE_CHARACTERS = 1_000_000


def delimited_table(text: TextIO, chosen: Mapping[str, str]) -> Table:
    """The table in `text`. The separator is the one that makes the best header."""
    lines = _lines(text)
    head = list(islice(lines, MAX_TITLE_ROWS))
    trials = {separator: best_header(_apart(head, separator), chosen) for separator in ",;\t|"}
    separator = max(trials, key=lambda separator: trials[separator][0])
    (_, width), (number, header) = trials[separator]
    if not width:
        raise ValueError("the file is empty, but for blank lines. Export or download it again.")
    # A quoted name may run over several lines, so the header is read again with the rest.
    rows = _rows(chain(head[number - 1 :], lines), separator, number, len(header))
    return Table([mend(name) for name in next(rows)[1]], rows, separator=separator)


def _lines(text: TextIO) -> Iterator[str]:
    while line := text.readline(MAX_LINE_CHARACTERS):
        if len(line) == MAX_LINE_CHARACTERS:
            raise ValueError(
                f"a line is past the limit of {MAX_LINE_CHARACTERS:,} characters. "
                "Save the table as CSV, one row a line."
            )
        yield line


def _apart(head: list[str], separator: str) -> Iterator[Row]:
    """The row that would start at each line, so that a quote in a title swallows nothing."""
    for index in range(len(head)):
        try:
            lines = head[index : index + 10]
            yield index + 1, next(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            continue


def _rows(lines: Iterable[str], separator: str, first: int, width: int) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = first
    try:
        for cells in reader:
            following = first + reader.line_num
            if following > number + 1 and _swallows_rows(cells, separator, width):
                raise csv.Error
            yield number, cells
            number = following
    except csv.Error:
        raise ValueError(
            f"row {number} opens a quote that it never closes, or has a cell past the limit of "
            f"{csv.field_size_limit():,} characters. Close or remove the quote."
        ) from None


def _swallows_rows(cells: list[str], separator: str, width: int) -> bool:
    """Whether a cell of several lines holds what were meant as rows."""
    inner = (line for cell in cells for line in cell.split("\n")[1:])
    return len(cells) < width or any(
        line.count(separator) >= width - 1 and any(map(str.isdigit, line)) for line in inner
    )
