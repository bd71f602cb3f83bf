"""Opening a user's file: unpacking it, bounding its size and naming it in every error."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bhcore.files.decoding import mend, text_stream

FilePath = str | os.PathLike[str]

MAX_FILE_BYTES = 16 * 10**9
MAX_UNPACKED_BYTES = 16 * 10**9
MAX_SMALL_FILE_BYTES = 50 * 10**6

_BLOCK_BYTES = 2**20
_ZIP = b"PK\x03\x04"
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}


@dataclass(frozen=True)
class Opened:
    """A file's unpacked bytes."""

    stream: io.BufferedReader
    #: The share of the file that has been read. It stays 0 for a pipe.
    fraction: Callable[[], float]

    @property
    def is_zip(self) -> bool:
        return self.stream.peek().startswith(_ZIP)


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


def heading_past(limit: int, count: int, fraction: float, sample: int) -> bool:
    """Whether `count`, reached in this share of a file, is or will be well past the limit."""
    return count > limit or (count >= sample and 0 < 1.5 * limit * fraction < count)


def too_large(what: str, limit_bytes: int, cure: str = "Split it, or cut it down") -> ValueError:
    return ValueError(f"{what} past the limit of {limit_bytes / 1e6:,.0f} MB. {cure}.")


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
        kind = type(error) if type(error).__module__.startswith("bhcore") else ValueError
        raise kind(f"{path}: {error}") from None
    except FileNotFoundError:
        raise ValueError(f"{path}: there is no such file. Check its name and folder.") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if isinstance(error, OSError) and error.errno:
            raise ValueError(f"{path}: it cannot be read: {error.strerror}.") from None
        raise ValueError(
            f"{path}: it is damaged or cut short ({error}). Download or save it again."
        ) from None


@contextmanager
def open_bytes(path: FilePath, limit_bytes: int | None = None) -> Iterator[Opened]:
    """The contents of a plain or packed file. Its first bytes say which, not its name."""
    location = Path(os.path.expanduser(path))
    if location.is_dir():
        raise ValueError("it is a folder. Name a file inside it.")
    with ExitStack() as stack:
        file = stack.enter_context(location.open("rb"))
        size = os.fstat(file.fileno()).st_size if file.seekable() else 0
        if size > (limit_bytes or MAX_FILE_BYTES):
            raise too_large("its size is", limit_bytes or MAX_FILE_BYTES)

        def fraction() -> float:
            return min(file.tell() / size, 1.0) if size else 0.0

        source: Any = file
        start = file.peek()
        for magic, packer in _PACKERS.items():
            if start.startswith(magic):
                source = stack.enter_context(packer.open(file))
        if start.startswith(_ZIP) and size:
            source = stack.enter_context(_only_member(file) or file)
        bounded = _Bounded(source, fraction, limit_bytes or MAX_UNPACKED_BYTES)
        opened = Opened(io.BufferedReader(bounded, _BLOCK_BYTES), fraction)
        if not opened.stream.peek():
            raise ValueError("the file is empty. Export or download it again.")
        yield opened


def _only_member(file: io.BufferedReader) -> Any:
    """The one file in a zip archive, or None for a workbook, which is a zip archive too."""
    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if name[-1:] != "/" and "__MACOSX" not in name]
    if "[Content_Types].xml" in names:
        file.seek(0)
        return None
    if len(names) != 1:
        raise ValueError(
            f"it is a zip archive of {len(names)} files. Unpack the one you want, "
            "or if it is a spreadsheet, save it as xlsx or CSV."
        )
    try:
        return archive.open(names[0])
    except RuntimeError as error:  # a password, or a rare packing method
        raise ValueError(f"it cannot be unpacked here ({error}). Unpack it first.") from None


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """The whole of a small text file, with plain line ends."""
    with naming(path), open_bytes(path, MAX_SMALL_FILE_BYTES) as opened:
        return mend(text_stream(opened.stream, encoding, []).read())
