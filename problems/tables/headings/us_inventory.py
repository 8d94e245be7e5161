"""Headings that carry an item's number or tag, from the US bridge inventory and its exports.

The coding guide of 1995 numbers its items, as in `58 - Deck Condition Rating` or `DECK_COND_058`.
The specifications of 2022 (SNBI) tag theirs, as in `BC01` or `B.C.01`.
"""

import re

# By plain name: the number of 1995, a word that confirms it, and the tag of 2022.
_ITEMS = {
    "state code": ("1", "state", "bl01"),
    "structure number": ("8", "struc", "bid01"),
    "year built": ("27", "built", "bw01"),
    "average daily traffic": ("29", "adt|traffic", "bh09"),
    "span material": ("43a", "material|kind", "bsp04"),
    "structure length": ("49", "len", "bg02"),
    "deck width": ("52", "width", "bg05"),
    "deck area": ("", "", "bg16"),
    "deck condition rating": ("58", "deck", "bc01"),
    "superstructure condition rating": ("59", "super", "bc02"),
    "substructure condition rating": ("60", "sub", "bc03"),
    "culvert condition rating": ("62", "culv", "bc04"),
    "inspection date": ("90", "insp", "bie02"),
    "year reconstructed": ("106", "recon", ""),
    "deck material": ("107", "deck", "bsp09"),
    "element": ("", "", "be01"),
    "parent element": ("", "", "be02"),
    "total quantity": ("", "", "be03"),
    **{f"cs {state}": ("", "", f"bcs0{state}") for state in range(1, 5)},
}
_BY_NUMBER = {number: (name, word) for name, (number, word, _) in _ITEMS.items() if number}
_BY_TAG = {tag: name for name, (_, _, tag) in _ITEMS.items() if tag}
_TAG = re.compile(r"\bb ?([a-z]{1,3}) ?(\d\d)\b")
_NUMBER = re.compile(r"\b0*(\d{1,3}[a-e]?)\b")
_LEADING_CODE = re.compile(r"(nbi )?(item |cat )?(\d{1,3}[a-e]?|b ?[a-z]{1,3} ?\d\d) (?=[^\W\d])")


def item_named(heading: str) -> str | None:
    """The plain name of the item in a heading, which is given as lower-case words."""
    if re.search(r"(19|20)\d\d", heading):
        return None  # the item as it stood in one year
    if (tag := _TAG.search(heading)) and (name := _BY_TAG.get(f"b{tag[1]}{tag[2]}")):
        return name
    for number in _NUMBER.findall(heading):
        name, word = _BY_NUMBER.get(number, ("", ""))
        # `State 1` and `structure 8` are no items, so a low number must lead or be padded.
        is_marked = len(number) > 1 or re.search(rf"^{number} |(0|item ){number}\b", heading)
        if name and is_marked and re.search(rf"{word}|^(nbi|item|nbi item) \w+$", heading):
            return name
    return None


def without_code(name: str) -> str:
    found = _LEADING_CODE.match(name)
    return name[found.end() :] if found else name
