"""Bytes as UTF-8, a piece at a time and however they are cut."""

import codecs
import zlib
from collections.abc import Iterator

from tecusum._base.messages import Message
from tecusum.recordings.errors import RecordingError

CHUNK_BYTES = 1 << 19


class Gunzip:
    def __init__(self) -> None:
        self._stream = zlib.decompressobj(wbits=31)

    @property
    def is_whole(self) -> bool:
        return self._stream.eof

    def unpack(self, packed: bytes) -> Iterator[bytes]:
        try:
            while True:
                if self._stream.eof:  # appending to a gzip file starts a new stream
                    if not (packed := packed.lstrip(b"\0")):
                        return
                    self._stream = zlib.decompressobj(wbits=31)
                if chunk := self._stream.decompress(packed, CHUNK_BYTES):
                    yield chunk
                packed = self._stream.unused_data if self._stream.eof else self._stream.unconsumed_tail
                if not packed and len(chunk) < CHUNK_BYTES:
                    return
        except zlib.error as error:
            raise RecordingError(f"the gzip data is damaged ({error})") from None


class Decoder:
    def __init__(self, encoding: str) -> None:
        self._encoding, self._decoder = encoding, codecs.getincrementaldecoder(encoding)("replace")

    def as_utf8(self, chunk: bytes) -> bytes:
        try:
            return (
                chunk if self._encoding == "utf-8" else self._decoder.decode(chunk).encode(errors="replace")
            )
        except UnicodeError as error:
            raise RecordingError(
                Message("this is not {} text ({}); check {encoding}", self._encoding, error)
            ) from None
