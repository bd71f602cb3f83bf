"""Parquet as a table."""

import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

from bhlab.files.opening import MAX_FILE_BYTES, too_large
from bhlab.files.tables.table import PIECE_ROWS, Table, check_rows

try:
    import pyarrow as pa
    import pyarrow.parquet as pq
except ImportError:
    raise ValueError('Parquet needs pyarrow. Install it with: pip install ".[parquet]"') from None


def parquet_table(stream: BinaryIO) -> Table:
    """The file's columns. GeoParquet's points become well-known text."""
    rows = _rows(stream)
    return Table(next(rows), enumerate(rows, 1))


def _rows(stream: BinaryIO) -> Iterator[list[str]]:
    try:
        file = pq.ParquetFile(stream)
        check_rows(file.metadata.num_rows)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        if sum(group.total_byte_size for group in groups) > MAX_FILE_BYTES:
            raise too_large("it unpacks to a size", MAX_FILE_BYTES)
        yield file.schema_arrow.empty_table().flatten().column_names
        for batch in file.iter_batches(PIECE_ROWS):
            yield from map(list, zip(*map(_texts, pa.table(batch).flatten().columns), strict=True))
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise ValueError(f"it is damaged Parquet ({error}). Download or save it again.") from None


def _texts(column: Any) -> list[str]:
    if pa.types.is_nested(column.type) or "binary" in str(column.type):
        return [_from_binary(value) if value else "" for value in column.to_pylist()]
    if pa.types.is_duration(column.type):  # as 0:02:00, since a bare count would lose its unit
        spans = column.cast(pa.duration("us"), safe=False).to_pylist()
        return ["" if span is None else str(span) for span in spans]
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp(column.type.unit))  # to UTC
    return list(column.cast(pa.string()).fill_null("").to_pylist())


def _from_binary(value: Any) -> str:
    if isinstance(value, bytes) and value[:5] == b"\1\1\0\0\0" and len(value) == 21:
        return "POINT ({} {})".format(*struct.unpack("<dd", value[5:]))
    return value.decode(errors="surrogateescape") if isinstance(value, bytes) else str(value)
