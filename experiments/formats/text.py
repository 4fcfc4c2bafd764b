"""The one way in for text: gzip, byte-order marks, UTF-16, code pages and any line ends."""

import codecs
import gzip
import logging
import zlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from solvers.errors import InputError, suggestion

log = logging.getLogger("pitlab")

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def require_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if not path.exists():
        beside = (
            [p.name for p in path.parent.iterdir() if p.is_file()] if path.parent.is_dir() else []
        )
        hint = suggestion(path.name, beside) if beside else "Check the path."
        raise InputError(f"{path}: there is no such file. {hint}")


def read_bytes(path: Path) -> bytes:
    """The file's content, unzipped if it is gzipped."""
    require_file(path)
    try:
        data = path.read_bytes()
        return gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} cannot be read: {error}. Copy or export it again.") from None


def as_utf8(data: bytes, path: Path, encoding: str | None = None) -> bytes:
    """The text as UTF-8, with no byte-order mark, and with a line feed at each line's end."""
    encoding = encoding or _encoding(data, path)
    try:
        if encoding != "ascii":
            data = data.decode(encoding).lstrip("\ufeff").encode()
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{path} is not {encoding} text ({error}). Save it as UTF-8.") from None
    if b"\0" in data[:4096]:
        raise InputError(f"{path} is not a text file. Export it as CSV, xlsx or Parquet.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")  # the end-of-file mark of DOS


class Text(NamedTuple):
    """A text file that can be read again, so that a large one need not be kept for messages."""

    path: Path
    encoding: str | None = None

    def read(self) -> bytes:
        return as_utf8(read_bytes(self.path), self.path, self.encoding)


def read_text(path: Path) -> str:
    return Text(path).read().decode()


def _encoding(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:1000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    if data.isascii():
        return "ascii"
    try:
        data.decode()
    except UnicodeError:
        return _code_page(path)
    return "utf-8"


@cache
def _code_page(path: Path) -> str:
    log.warning(
        f"{path} is not UTF-8, so its accented letters are read as Windows-1252. For another code "
        "page, set blocks.encoding or save it as UTF-8."
    )
    return "cp1252"
