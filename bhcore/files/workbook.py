"""An xlsx workbook as a table."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from typing import Any, BinaryIO

from bhcore.files.opening import too_large
from bhcore.files.table import MAX_TITLE_ROWS, Row, Table, best_header
from bhcore.values import known

MAX_WORKBOOK_BYTES = 500 * 10**6


def workbook_table(
    stream: BinaryIO, sheet: str | None, chosen: Mapping[str, str], notes: list[str]
) -> Table:
    """The table on the named sheet, or on the first one that has positions."""
    import openpyxl  # slow to load, and most files are CSV

    data = stream.read(MAX_WORKBOOK_BYTES + 1)
    if len(data) > MAX_WORKBOOK_BYTES or _unpacked_bytes(data) > MAX_WORKBOOK_BYTES:
        raise too_large("the workbook unpacks to a size", MAX_WORKBOOK_BYTES, "Save it as CSV")
    with _damage_reported():
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    pages = {page.title: page for page in book.worksheets}
    if not pages:
        raise ValueError("the workbook has no sheet with cells. Save the table as CSV.")
    if sheet is None:
        names = sorted(pages, key=lambda name: pages[name].sheet_state != "visible")
    else:
        names = [known("--sheet", sheet, pages)]

    trials = {n: best_header(islice(_rows(pages[n]), MAX_TITLE_ROWS), chosen) for n in names}
    fitting = [name for name, ((score, _), _) in trials.items() if score]
    name = fitting[0] if fitting else max(trials, key=lambda name: trials[name][0])
    if len(fitting) > 1:
        others = ", ".join(map(repr, fitting[1:]))
        notes.append(f"Only sheet {name!r} was read. --sheet chooses another: {others}.")
    (_, width), (number, header) = trials[name]
    if not width:
        raise ValueError(f"sheet {name!r} is empty. Fill it, or choose another with --sheet.")
    rows = islice(_rows(pages[name]), number, None)
    # Cells keep their columns here, so a short or long row is no sign of damage.
    padded = ((n, (cells + [""] * len(header))[: len(header)]) for n, cells in rows)
    return Table(header, padded, noun=f"sheet {name!r}, row")


def _unpacked_bytes(data: bytes) -> int:
    return sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern styles and extensions
            yield
    except Exception as error:  # openpyxl has no one class for a bad workbook
        raise ValueError(
            f"it is damaged, or not an xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # some programs declare a wrong size
    rows = enumerate(page.iter_rows(), 1)
    while True:
        with _damage_reported():
            batch = [(n, list(map(_text, cells))) for n, cells in islice(rows, MAX_TITLE_ROWS)]
        if not batch:
            return
        yield from batch


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an id that shows its leading zeros
    return "" if value is None else str(value)
