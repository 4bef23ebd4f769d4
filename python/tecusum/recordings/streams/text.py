"""Arriving bytes as whole lines of UTF-8."""

from collections.abc import Callable, Iterator

from tecusum._native import MAX_LINE_BYTES
from tecusum.recordings.text.decoding import Decoder, Gunzip

Report = Callable[[str, str, int], None]
"""Takes the kind of trouble, its words, and how many lines or sensors it has cost."""


class WholeLines:
    def __init__(self, encoding: str, is_gzipped: bool) -> None:
        self.count = 0
        self.overlong: list[int] = []
        """The lines that were passed on as blank ones, for the caller to report and clear."""
        self._decoder, self._gunzip = Decoder(encoding), Gunzip() if is_gzipped else None
        self._partial = bytearray()
        self._is_skipping = self._ended_in_return = False

    def take(self, chunk: bytes) -> Iterator[bytes]:
        """`chunk` is shorter than the longest line."""
        for piece in self._gunzip.unpack(chunk) if self._gunzip else [chunk]:
            if text := self._complete(self._decoder.as_utf8(piece)):
                yield text

    @property
    def unfinished(self) -> bytes:
        """A last line that has no line end."""
        return bytes(self._partial)

    def _complete(self, text: bytes) -> bytes:
        if not text:
            return b""
        # A line that ends in CR cannot wait to see whether LF follows.
        text, self._ended_in_return = text.removeprefix(b"\n" * self._ended_in_return), text.endswith(b"\r")
        first = min((at for at in (text.find(b"\n"), text.find(b"\r")) if at >= 0), default=len(text))
        if self._is_skipping or len(self._partial) + first > MAX_LINE_BYTES - 2:
            self.overlong += [] if self._is_skipping else [self.count + 1]
            text, self._partial, self._is_skipping = text[first:], bytearray(), first == len(text)
        end = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
        if not end:
            self._partial += text
            return b""
        whole, self._partial = bytes(self._partial) + text[:end], bytearray(text[end:])
        self.count += count_lines(whole)
        return whole


def count_lines(text: bytes) -> int:
    return text.count(b"\n") + (text.count(b"\r") - text.count(b"\r\n") if b"\r" in text else 0)
