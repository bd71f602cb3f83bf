"""From a file of any supported kind to its table."""

from collections.abc import Mapping

from bhcore.files.decoding import text_stream
from bhcore.files.delimited import delimited_table
from bhcore.files.opening import Opened
from bhcore.files.records import looks_like_json, records_table
from bhcore.files.table import Table
from bhcore.files.tsplib import SECTION, tsplib_table
from bhcore.files.workbook import workbook_table


def table_in(
    opened: Opened,
    chosen: Mapping[str, str],
    encoding: str | None,
    sheet: str | None,
    notes: list[str],
) -> Table:
    """The file's table. Its contents say what kind it is, since names often mislead."""
    if opened.is_zip:
        return workbook_table(opened.stream, sheet, chosen, notes)
    if sheet is not None:
        raise ValueError("it is not an xlsx workbook, so it has no sheets. Leave out --sheet.")
    text = text_stream(opened.stream, encoding, notes)
    head = opened.stream.peek()[:4096].decode(text.encoding, "ignore")
    if looks_like_json(head):
        return records_table(text, chosen)
    if SECTION in head.split():
        return tsplib_table(text, notes)
    if head.lstrip().startswith(("<?xml", "<!", "<html")):
        raise ValueError("it is a web page or XML. Save the table as CSV, xlsx or GeoJSON.")
    return delimited_table(text, chosen)
