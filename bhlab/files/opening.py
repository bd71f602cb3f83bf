"""Opening a user's file: unpacking it, bounding its size and naming it in every error."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from typing import Any

from bhlab.files.decoding import mend, text_stream

zstd = import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")

FilePath = str | os.PathLike[str]

#: Packed or unpacked.
MAX_FILE_BYTES = 16 * 10**9
#: A workbook, or a zip or Parquet file inside another, is held in memory.
MAX_HELD_BYTES = 500 * 10**6
MAX_SMALL_FILE_BYTES = 50 * 10**6
MAX_LAYERS = 4
CONVERT = "Convert it with GDAL: ogr2ogr -t_srs EPSG:4326 sites.geojson FILE"

_BLOCK_BYTES = 2**20
_PACKERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip,
    rb"BZh[1-9]": bz2,
    rb"\xfd7zXZ": lzma,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": zstd,
}
_DAMAGE = (zlib.error, lzma.LZMAError, zstd.ZstdError, zipfile.BadZipFile, tarfile.TarError)
_NOT_DATA = re.compile(r"(?i)/$|__MACOSX|(^|/)(\._|\.DS_Store|readme|licen[cs]e)")


class _Bounded(io.RawIOBase):
    """Passes bytes on until they are past the limit, or plainly heading there."""

    def __init__(self, source: Any, fraction: Callable[[], float], limit_bytes: int) -> None:
        self.source, self.fraction, self.limit_bytes = source, fraction, limit_bytes
        self.count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size: int = self.source.readinto(buffer)
        self.count += size
        if heading_past(self.limit_bytes, self.count, self.fraction(), 16 * _BLOCK_BYTES):
            raise too_large("it unpacks to a size", self.limit_bytes)
        return size

    def read(self, size: int = -1) -> bytes:
        """An unpacker gets little at a time, so that the share read tells of the size to come."""
        return super().read(min(size, 2048))


def heading_past(limit: int, count: int, fraction: float, sample: int) -> bool:
    """Whether `count`, reached in this share of a file, is or will be well past the limit."""
    return count > limit or (count >= sample and 0 < 1.5 * limit * fraction < count)


def too_large(what: str, limit_bytes: int, cure: str = "Split it, or cut it down") -> ValueError:
    return ValueError(f"{what} past the limit of {limit_bytes / 1e6:,.0f} MB. {cure}.")


def whole(stream: Any, limit_bytes: int, kind: str) -> Any:
    """All that is in `stream`, for a kind of file that cannot be read in pieces."""
    if len(content := stream.read(limit_bytes + 1)) > limit_bytes:
        raise too_large(f"as {kind}, its size is", limit_bytes, "Unpack it, or save it as CSV")
    return content


def seekable(stream: io.BufferedReader) -> Any:
    return stream if stream.seekable() else io.BytesIO(whole(stream, MAX_HELD_BYTES, "packed"))


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Turns whatever goes wrong with a file into a ValueError that starts with its name."""
    try:
        yield
    except UnicodeDecodeError as error:
        raise ValueError(
            f"{path}: it is not valid {error.encoding} text. Give its encoding with --encoding."
        ) from None
    except ValueError as error:
        kind = type(error) if type(error).__module__.startswith(("bhcore", "bhlab")) else ValueError
        raise kind(f"{path}: {error}") from None
    except FileNotFoundError:
        raise ValueError(f"{path}: there is no such file. Check its name and folder.") from None
    except (OSError, EOFError, NotImplementedError, *_DAMAGE) as error:
        if isinstance(error, OSError) and error.errno:
            raise ValueError(f"{path}: it cannot be read: {error.strerror}.") from None
        raise ValueError(
            f"{path}: it is damaged or cut short ({error}). Download or save it again."
        ) from None


@contextmanager
def open_bytes(
    path: FilePath, limit_bytes: int | None = None
) -> Iterator[tuple[io.BufferedReader, Callable[[], float]]]:
    """A file's unpacked contents, and a function for the share read, which is 0 for a pipe."""
    limit_bytes = limit_bytes or MAX_FILE_BYTES
    if os.path.isdir(path := os.path.expanduser(path)):
        raise ValueError("it is a folder. Name a file inside it.")
    with open(path, "rb", _BLOCK_BYTES) as file, ExitStack() as stack:
        size = os.fstat(file.fileno()).st_size if file.seekable() else 0
        if size > limit_bytes:
            raise too_large("its size is", limit_bytes)

        def fraction() -> float:
            return 1.0 if file.closed else min(file.tell() / size, 1.0) if size else 0.0

        bounded = partial(_Bounded, fraction=fraction, limit_bytes=limit_bytes)
        stream: Any = file if size else io.BufferedReader(bounded(file), _BLOCK_BYTES)
        for _ in range(MAX_LAYERS + 1):
            head = stream.peek()  # the first bytes say what it is, since names often mislead
            if packer := next((p for magic, p in _PACKERS.items() if re.match(magic, head)), None):
                inner = packer.open(bounded(stream))
            elif head[257:263] in (b"ustar\0", b"ustar "):
                inner = _tar_member(bounded(stream))
            elif head.startswith(b"PK\x03\x04"):
                archive = zipfile.ZipFile(stream := seekable(stream))
                if "[Content_Types].xml" in archive.namelist():  # a workbook
                    stream.seek(0)
                    yield (file if stream is file else io.BufferedReader(stream)), fraction
                    return
                inner = _zip_member(archive)
            elif head:
                yield stream, fraction
                return
            else:
                raise ValueError("the file is empty. Export or download it again.")
            stream = io.BufferedReader(bounded(stack.enter_context(inner)), _BLOCK_BYTES)
    raise ValueError(f"it is packed past the limit of {MAX_LAYERS} times over. Unpack it first.")


def _is_data(name: str) -> bool:
    if re.search(r"(?i)\.(shp|shx|dbf|prj|cpg|kml)$", name):
        raise ValueError(f"it holds a shapefile or KML: {name!r:.80}. Unpack it. {CONVERT}")
    return not _NOT_DATA.search(name)


def _zip_member(archive: zipfile.ZipFile) -> Any:
    if len(names := list(filter(_is_data, archive.namelist()))) != 1:
        raise ValueError(
            f"it is a zip archive of {len(names)} files. Unpack the one you want, "
            "or if it is a spreadsheet, save it as xlsx or CSV."
        )
    try:
        return archive.open(names[0])
    except RuntimeError as error:  # a password, or a rare packing method
        raise ValueError(f"it cannot be unpacked here ({error}). Unpack it first.") from None


@contextmanager
def _tar_member(source: Any) -> Iterator[Any]:
    """A tar archive has no index, so a second file shows only once the first has been read."""
    with tarfile.open(fileobj=source, mode="r|") as archive:
        members = (m for m in archive if m.isfile() and _is_data(m.name))
        if first := next(members, None):
            yield archive.extractfile(first)
        if not first or any(members):
            count = "several" if first else "no"
            raise ValueError(f"it is a tar archive of {count} files. Unpack the one you want.")
    while source.read(_BLOCK_BYTES):  # the packing's checksum comes last
        pass


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """The whole of a small text file, with plain line ends."""
    opened = open_bytes(path, MAX_SMALL_FILE_BYTES)
    with naming(path), opened as (stream, _), text_stream(stream, encoding, []) as text:
        return mend(text.read())
