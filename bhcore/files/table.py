"""The shape that every kind of file is brought to: a header, then numbered rows of text."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from bhcore.files.columns import header_score

#: How far down the header is looked for.
MAX_TITLE_ROWS = 200

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    """A table that is read once, from top to bottom."""

    header: list[str]
    rows: Iterator[Row]
    #: What a row is called in messages.
    noun: str = "row"
    #: Empty unless the file is delimited text.
    separator: str = ""


def best_header(rows: Iterable[Row], chosen: Mapping[str, str]) -> tuple[tuple[int, int], Row]:
    """The row most like a header, and its merit. Failing any, the first of the widest."""
    merit, best = (0, 0), (0, [""])
    for number, cells in rows:
        trial = header_score(cells, chosen), sum(bool(cell.strip()) for cell in cells)
        if trial > merit:
            merit, best = trial, (number, cells)
        elif merit[0] and number > best[0] + 30:  # a title may pass for a header, but not so far up
            break
    return merit, best
