"""Units of time, length and area, as headings spell them."""

import re

YEARS = {
    "years": 1.0,
    "months": 1 / 12,
    "weeks": 7 / 365.25,
    "days": 1 / 365.25,
    "hours": 1 / 8766,
}
MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "ft": 304.8}
# How each unit of area is spelt in plain words, and its size in m².
AREAS = {
    "m2": (r"(sq|square)? ?(m|mt|met(re|er)s?)|qm", 1.0),
    "ft2": (r"(sq|square)? ?(ft|feet|foot)|sf", 0.3048**2),
    "yd2": (r"(sq|square)? ?(yds?|yards?)|sy", 0.9144**2),
}

_SPELLINGS = {
    "years": r"years?|yrs?|y|a|ans?|jahre?|jaar|年",
    "months": r"months?|mos?|mths?",
    "weeks": r"weeks?|wks?",
    "days": r"days?|d",
    "hours": r"hours?|hrs?|h",
    "mm": r"mm|millimet(re|er)s?",
    "cm": r"cm|centimet(re|er)s?",
    "m": r"m|met(re|er)s?",
    "in": r"in|inch(es)?",
    "ft": r"ft|feet|foot",
}


def unit_named(text: str) -> str | None:
    """The key of `YEARS` or `MILLIMETRES` that a word stands for."""
    word = text.strip(" .").casefold()
    return next((unit for unit, words in _SPELLINGS.items() if re.fullmatch(words, word)), None)
