"""Keys that earlier formats spelled differently, or lacked. Both spellings always work."""

import copy
from collections.abc import Mapping
from typing import Any

from .mistakes import refuse
from .toml_file import Document, KeyPath, split_key


def shared_spelling(
    document: Document, renamed: Mapping[str, str]
) -> tuple[dict[str, Any], dict[KeyPath, KeyPath]]:
    """The document's data under the shared keys, and how each of those was written."""
    data, as_written = copy.deepcopy(document.data), {}
    for old, new in _pairs(renamed):
        if not _has(data, old):
            continue
        value = _take(data, old)
        if _has(data, new):
            latest = _last_override(document, old) - _last_override(document, new)
            if latest == 0:
                message = f"means the same as {'.'.join(new)}, which is given too. Remove one."
                raise refuse(document, [(old, message)])
            if latest < 0:
                continue
        if isinstance(data.setdefault(new[0], {}), dict):
            data[new[0]][new[1]], as_written[new] = value, old
    return data, as_written


def version_1_spelling(data: dict[str, Any], renamed: Mapping[str, str]) -> dict[str, Any]:
    """Moves the shared keys of a resolved study back to their old places."""
    for old, new in _pairs(renamed):
        value = _take(data, new)
        data.setdefault(old[0], {})[old[1]] = value
    return data


def states_order(document: Document) -> bool:
    return _has(document.data, ("search", "orderly"))


def predates_order(document: Document) -> bool:
    """A run writes out every key. One that lacks `search.orderly` searched all policies."""
    is_as_run = document.is_of_run and ("search",) not in document.overridden
    has_table = isinstance(document.data.get("search"), dict)
    return is_as_run and has_table and not states_order(document)


def _pairs(renamed: Mapping[str, str]) -> list[tuple[KeyPath, KeyPath]]:
    return [(split_key(old), split_key(new)) for old, new in renamed.items()]


def _has(data: Mapping[str, Any], key: KeyPath) -> bool:
    return isinstance(data.get(key[0]), dict) and key[1] in data[key[0]]


def _take(data: dict[str, Any], key: KeyPath) -> Any:
    """A table that this empties goes too, since its name may be an old one as well."""
    value = data[key[0]].pop(key[1])
    if not data[key[0]]:
        del data[key[0]]
    return value


def _last_override(document: Document, key: KeyPath) -> int:
    touching = (n for n, item in enumerate(document.overridden) if item == key[: len(item)])
    return max(touching, default=-1)
