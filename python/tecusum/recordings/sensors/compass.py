"""Which names are those of compass directions."""

import re

from tecusum.recordings.text.cells import words_of

# Most names fail this, which is much quicker.
_HINT = re.compile(r"dir|wd|drct|head|hdg|bearing|azimuth|compass|yaw|course|vane|angle|deg|richtung")
# Anything may follow these, such as a place, unless it names another quantity.
_CLEAR = (
    r"(?:wind|gust|wave|w) ?(?:dir|direction|angle|deg|degrees?|bearing|heading|richtung|vane)|wd|azimuth"
    r"|(?:compass|gps|true|magnetic) bearing|bearing deg\w*(?! [cf]\b)"
)
_OTHER = r"sd\d*|std\w*|sigma|dev\w*|var\w*|spread|range|err\w*|count|speed|rate|temp\w*|volt\w*|batt\w*|rssi"
# These have other meanings, as in `vane_temp`, so only a qualifier may follow. A bare bearing is a machine's.
_VAGUE = r"dir|direction|drct|heading|hdg|compass|yaw|course|vane"
_QUALIFIER = r"deg\w*|angle|avg\w*|average|mean|true|mag|magnetic|raw|state|value|[a-z]?\d+[a-z]*|[mnt]"
_NAME = re.compile(
    rf"\b(?:{_CLEAR})(?:\d\w*)?\b(?!.*\b(?:{_OTHER})\b)|\b(?:{_VAGUE})\d*(?: (?:{_QUALIFIER}))*$"
)


def is_direction(name: str) -> bool:
    """A topic or a device may come first. The readings must still be degrees.

    >>> [is_direction(name) for name in ("WindDir_D1_WVT", "roof/heading/state", "bearing_temp", "wd_std")]
    [True, True, False, False]
    """
    return bool(_HINT.search(name.casefold()) and _NAME.search(" ".join(words_of(name[-200:]))))
