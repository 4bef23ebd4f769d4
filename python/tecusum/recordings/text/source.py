"""A file, pipe or gzip stream as UTF-8 that can be read again and again."""

import codecs
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property
from typing import IO, Protocol

from tecusum._base.messages import Message
from tecusum.recordings.errors import RecordingError
from tecusum.recordings.text.decoding import CHUNK_BYTES, Decoder, Gunzip

_GZIP_MARK = b"\x1f\x8b"
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet workbook",
    b"\xd0\xcf\x11\xe0": "a spreadsheet workbook",
    b"\xfd7zXZ": "an xz archive",
    b"BZh9": "a bzip2 archive",
    b"\x28\xb5\x2f\xfd": "a zstd archive",
    b"PAR1\x15": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
    b"SQLite format": "an SQLite database",
    b"%PDF": "a PDF document",
}


class Text(Protocol):
    def chunks(self, skip: int = 0, size: int = CHUNK_BYTES) -> Iterator[bytes]: ...


class Source:
    def __init__(self, file: IO[bytes], encoding: str | None, notes: list[str]) -> None:
        self._file, self._notes = file, notes
        self._start = self._file.tell()
        self.is_gzipped = self._file.read(2) == _GZIP_MARK
        # A logger may still be appending. Every pass must see the same rows.
        self._end = self._file.seek(0, os.SEEK_END)
        self._chosen_encoding = encoding
        self.start = next(self.unpacked(), b"")

    @cached_property
    def encoding(self) -> str:
        """Worked out when text is first asked for, so that a binary format can claim the file before."""
        for mark, name in _OTHER_FORMATS.items():
            if self.start.startswith(mark):
                raise RecordingError(f"this is {name}, not a text table; unpack it or save it as CSV")
        marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if self.start.startswith(mark)), None)
        return marked or self._chosen_encoding or _guess_encoding(self.start, self._notes)

    def head(self, size: int) -> bytes:
        """At least `size` bytes, if there are so many."""
        text = b""
        for chunk in self.chunks():
            text += chunk
            if len(text) >= size:
                break
        return text

    def chunks(self, skip: int = 0, size: int = CHUNK_BYTES) -> Iterator[bytes]:
        for chunk in map(Decoder(self.encoding).as_utf8, self.unpacked()):
            for at in range(skip, len(chunk), size):
                yield chunk[at : at + size]
            skip = max(0, skip - len(chunk))

    def unpacked(self) -> Iterator[bytes]:
        return self._gunzipped() if self.is_gzipped else self.stored()

    def _gunzipped(self) -> Iterator[bytes]:
        gunzip = Gunzip()
        for packed in self.stored():
            yield from gunzip.unpack(packed)
        note = "The gzip data stops before its end; the rows up to there are used."
        if not gunzip.is_whole and note not in self._notes:
            self._notes.append(note)

    def stored(self) -> Iterator[bytes]:
        for at in range(self._start, self._end, CHUNK_BYTES):
            size = min(CHUNK_BYTES, self._end - at)
            self._file.seek(at)
            chunk = self._file.read(size)
            if len(chunk) < size:
                raise RecordingError("the file shrank while it was being read; read a copy of it")
            yield chunk


def open_seekable(path: str, files: ExitStack) -> IO[bytes]:
    if path == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise RecordingError("nothing is piped in; name a file, or pipe a table into the command")
    file = sys.stdin.buffer if path == "-" else files.enter_context(open(path, "rb"))  # noqa: SIM115
    if file.seekable():
        return file
    copy = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(file, copy)
    copy.seek(0)
    return copy


def _guess_encoding(start: bytes, notes: list[str]) -> str:
    # Digits in UTF-16 have a zero in every other byte.
    even, odd = start[:4096:2].count(0), start[1:4096:2].count(0)
    if abs(even - odd) > len(start[:4096]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    if sum(char < " " and char not in "\0\t\r\n\x1a" for char in text[:4096]) > 200:
        raise RecordingError("this is binary data, not a text table; save it as CSV")
    damaged = text.count("\ufffd")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if damaged <= beyond_ascii / 4:  # a few bad bytes in good UTF-8 are line noise
        return "utf-8"
    notes.append(
        Message(
            "The text is not UTF-8, and is read as Windows-1252. If names look wrong, give {encoding} (such "
            "as cp1250, cp1251 or cp932)."
        )
    )
    return "cp1252"
