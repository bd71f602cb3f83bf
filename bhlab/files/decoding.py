"""From bytes to text, whatever the encoding."""

import codecs
import io
import json
import re
import unicodedata

import charset_normalizer

_CODE_PAGES = [
    *(f"cp125{digit}" for digit in range(8)),
    *("cp874", "cp932", "cp949", "cp950", "gb18030"),
]
_STRAY = re.compile("[\udc80-\udcff]")


def text_stream(
    stream: io.BufferedReader, encoding: str | None, notes: list[str]
) -> io.TextIOWrapper:
    """`stream` as text. Bytes that a guessed encoding cannot read are kept for `mend`."""
    head = stream.peek()
    marked = json.detect_encoding(head)
    if marked in ("utf-8-sig", "utf-16", "utf-32"):  # by a byte order mark, which is never wrong
        return io.TextIOWrapper(stream, marked, errors="surrogateescape")
    if encoding:
        try:
            return io.TextIOWrapper(stream, encoding)
        except LookupError:
            raise ValueError(
                f"unknown --encoding {encoding!r}. Common ones are utf-8, utf-16 and cp1252."
            ) from None
    return io.TextIOWrapper(stream, _guess(head, notes), errors="surrogateescape")


def mend(text: str) -> str:
    """`text` with its stray bytes read as Windows-1252, their usual source."""
    return _STRAY.sub(lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def as_id(text: str) -> str:
    """A terminal's id, spelt alike however its file was saved."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\ud800-\udfff]", "\ufffd", mend(text)))
    return text.strip("\0\ufeff").strip()


def _guess(head: bytes, notes: list[str]) -> str:
    start = head[:400]
    for name, high, low in ("utf-16-le", 1, 0), ("utf-16-be", 0, 1):
        if start[high::2].count(0) > len(start) / 4 > 10 * start[low::2].count(0):
            return name
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > max(4, len(start) / 20):
        raise ValueError("it is not text, nor an xlsx workbook. Save it as CSV or xlsx.")

    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(head)
    strays = len(_STRAY.findall(text))
    if 2 * strays <= len(re.findall(r"[^\x00-\x7f]", text)):
        return "utf-8"
    name = _code_page(head)
    notes.append(f"The file is not UTF-8 and was read as {name}. --encoding gives another.")
    return name


def _code_page(head: bytes) -> str:
    # Detectors cannot tell the Latin code pages apart from a few names, so lone accented
    # letters get the commonest. Other scripts come in runs.
    runs = re.findall(rb"[\x80-\x9f\xa1-\xff]+", head)
    if sum(len(run) for run in runs if len(run) > 2) <= sum(map(len, runs)) / 4:
        return "cp1252"
    words = re.findall(rb'[^,;"\t\r\n]+', head[:100_000])
    sample = b" ".join(word for word in words if not word.isascii())
    best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
