"""Lines of `label:value` pairs, as Arduino's Serial Plotter takes them and as sketches print them."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain, pairwise, takewhile

from tecusum.recordings.errors import DamagedLineError
from tecusum.recordings.formats import by_line
from tecusum.recordings.formats.spool import Record, Records
from tecusum.recordings.text.cells import is_plain, without_unit
from tecusum.recordings.text.source import Source

FORM = "label:value pairs"
_DATE = r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|(?:Jan|Feb|Ma[ry]|Apr|Ju[nl]|Aug|Sep|Oct|Nov|Dec) [ \d]?\d)"
_STAMP = rf"(?:{_DATE}[T ,])?\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AP]M\b)?(?:Z|[-+]\d\d:?\d\d)?|{_DATE}\b"
_NUMBER = r"[-+\u2212]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_END = r"(?=[\s,;|]|$)"
_WORD = r"(?:[^\W\d]|[%°*(\[])[^\s,;|:=]{0,15}"
# After a single space, a word may as well start the next label.
_UNIT = (
    rf"{_WORD}{_END}| {_WORD}(?: {_WORD})?(?=\s*[,;|\t]|  (?! *[:=])|$)"
    r"| (?i:[%°*][^\s:=]{0,3}|\w{1,3}/\S{1,4}|deg(?:rees)?(?: ?[cf])?|[cfk]|pp[mb]|[hk]?pa|[mk]?[vawm]|cm"
    r"|lu?x|db[am]?|hz|m?s|m?bar|cpm)(?= +[^\s:=])"
)
_PAIR = (
    r"(?P<label>(?=[\d.]{0,5}[^\W\d])[^:=,;|\t\"]{1,60}?)(?!(?<=\d):\d\d:\d|(?<=[ T]\d\d):\d\d,\d) *[:=]\s*"
    rf"(?:\"(?P<quoted>[^\"]*)\"|(?P<stamp>{_STAMP}){_END}"
    rf"|(?P<number>{_NUMBER})(?:(?P<unit>{_UNIT})(?P<more>(?:[ ,]+{_NUMBER} ?[%°*]\w?{_END})*))?{_END}"
    rf"|(?!0x)(?P<text>[^\s,;|:=]+(?: [^\W\d]+)*?(?=[,;|\t]|  |$)|[^\s,;|:=]+(?= +[^\s:=])|(?=[,;|]|$)))"
    r"(?:\s+[-/](?=\s))?[\s,;|]*"
)
_TITLE = r"(?i)serial|s/?n\b|version|firmware|model|interval|rate|start|date|logger|\bid\b|chan"
_TALK = "talk:"
"""The key of a line that has no pairs. No label can be this."""
_UNLABELLED = {"time", "column 1"}
_OPENING_LINES = 300


def recognises(source: Source) -> bool:
    lines = by_line.later_lines(source)
    labels: list[list[str]] = [[] for _ in lines]
    for line, found in zip(lines, labels, strict=True):
        if re.search(r"=|(?<!\d)[^\W\d][^,;\t:]{0,60}:", line):  # spares a table the slow patterns
            with suppress(DamagedLineError):
                pairs = cells_of(line).items()
                found += [key for key, cell in pairs if re.fullmatch(_NUMBER, without_unit(cell))]
                found[:] = [key for key in found if key not in _UNLABELLED]
    every = [*chain(*labels)]
    if sum(map(bool, labels)) <= len(lines) / 3 or not any(labels[-3:]):
        return False
    if len(set(every)) < len(every):
        return True
    # Until a label comes again, these may be the titles above a table.
    is_plotted = all(len(found) > 1 or ": " not in line for line, found in zip(lines, labels, strict=True))
    return all(labels) and is_plotted and not all(re.search(_TITLE, label) for label in every)


class Joiner:
    """Labels may take turns, so lines make one row until it is whole or a label comes again."""

    def __init__(self, opening: Sequence[Record], notes: list[str]) -> None:
        # `Inside:` and `Outside:`, in turns above the same labels.
        above = [(one[_TALK], [*below][:1]) for (_, one), (_, below) in pairwise(opening) if _TALK in one]
        turns = [talk for talk, labels in above if labels != [_TALK] and above.count((talk, labels)) > 1]
        is_shared = len({(talk, *labels) for talk, labels in above if talk in turns}) > len(
            {(*labels,) for talk, labels in above if talk in turns}
        )
        self._sections = set(turns) if is_shared and all(a != b for a, b in pairwise(turns)) else set()
        self._section = ""
        raw, opening = opening, list(self._in_sections(opening))
        usual = {label for _, cells in opening[len(opening) // 3 :] for label in cells}
        banner = list(takewhile(lambda line: not usual >= line[1].keys(), opening)) if opening[12:] else []
        self._banner_end = banner[-1][0] if banner else 0
        if banner:
            notes.append(f"The lines up to line {self._banner_end} are taken as a banner, and left out.")
        # Y is two sensors in `Acceleration X: 1, Y: 2` and `Rotation X: 3, Y: 4`.
        headed = {(label, _heading(cells)) for _, cells in opening for label in cells.keys() - _UNLABELLED}
        self._shared = {
            label for label, count in Counter(one for one, of in headed if of).items() if count > 1
        }
        self._first, self._row, self._whole = 0, dict[str, str](), set[frozenset[str]]()
        shapes = {frozenset(row) for _, row in self.joined(raw, is_last=True)}
        self._section = ""
        self._whole = {shape for shape in shapes if not any(shape < other for other in shapes)}

    def joined(self, lines: Records, *, is_last: bool) -> Records:
        for number, cells in self._in_sections(lines):
            if number <= self._banner_end:
                continue
            if shared := self._shared:
                cells = {_heading(cells) * (label in shared) + label: cell for label, cell in cells.items()}
            if not self._row.keys().isdisjoint(cells):
                yield self._finished()
            self._first = self._first if self._row else number
            self._row |= cells
            if frozenset(self._row) in self._whole:
                yield self._finished()
        if is_last and self._row:
            yield self._finished()

    def _in_sections(self, lines: Records) -> Records:
        for number, cells in lines:
            if _TALK not in cells:
                start = self._section
                yield number, {start * (key not in _UNLABELLED) + key: cell for key, cell in cells.items()}
            elif cells[_TALK] in self._sections:
                self._section = cells[_TALK].strip(" :=-*[]") + " "

    def _finished(self) -> Record:
        row, self._row = self._row, {}
        return self._first, row


def _heading(cells: dict[str, str]) -> str:
    """The first label, less its last word."""
    label = next(label for label in chain(cells, [""]) if label not in _UNLABELLED)
    return label[: label.rfind(" ") + 1]


def cells_of(line: str) -> dict[str, str]:
    """
    >>> cells_of("12:30:05.123 -> Temp: 21.5 C Heat index: 22, rh=40%")
    {'time': '12:30:05.123', 'Temp': '21.5 C', 'Heat index': '22', 'rh': '40%'}
    """
    cells, at, heading = {}, 0, ""
    if start := re.match(
        rf"\[?({_STAMP}|\d+(?:\.\d+)?(?=[\s,;\]]))\]?(?:\s*->|\s+-|:)?(?:[\s,;>|]+|$)", line
    ):
        # Whether a bare number is a time, a counter or a reading is left to the rules for tables.
        key = "column 1" if is_plain(start[1]) else "time"
        cells[key], at = re.sub(r",(?=\d\d?:)", " ", start[1]), start.end()
    if not re.search(r"\d|[:=]\s*\S", line[at:]) or re.fullmatch(r"[^\W\d]+ [^:=,;\t]*", line[at:]):
        return {_TALK: line[at:]} if any(map(str.isalpha, line[at:])) else {}
    # As in `Node 1: temp=21 rh=40`, which says whose readings follow.
    if named := re.match(r"([^\W\d][\w .]{0,40}?)(?::| +-+>?| +\|) +(?=[^\W\d][\w.]{0,40} ?[:=])", line[at:]):
        heading, at = f"{named[1]} ", at + named.end()
    while at < len(line):
        pair = re.compile(_PAIR).match(line, at)
        if not pair or re.search(r"\d \d+$", pair["label"]) or len(cells) > 1000:
            raise DamagedLineError(f"expected label:value at character {at + 1}")
        label, at = heading + pair["label"].strip(), pair.end()
        label = f"{label} ({len(cells) + 1})" if label in cells else label
        cell = f"{pair['number']}{pair['unit'] or ''}"
        if pair["number"] is None:
            cell = pair["quoted"] or pair["stamp"] or pair["text"] or ""
        elif without_unit(cell) == cell:  # a unit that the rules for tables would take for text
            cell = pair["number"]
        cells[label] = cell
        # The same reading in another unit, as in `21.5°C 70.7°F`.
        for number, unit in re.findall(rf"({_NUMBER}) ?(\S+)", pair["more"]) if pair["more"] else ():
            cells[f"{label} {unit.rstrip(',')}"] = number
    return cells
