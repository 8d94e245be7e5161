"""Validation errors, reworded to name the file, the line, the key and the mend."""

import typing
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from durafront.simulator.errors import InputError, KeyMistakeError, suggestion

from .toml_file import Document, split_key

MOST_SHOWN = 10

Schema = TypeVar("Schema", bound=BaseModel)
Mistake = tuple[tuple[str, ...], str]

_WANTED = {
    "float_type": "a number, without quotes",
    "int_type": "a whole number, without quotes or a decimal point",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "list_type": "a list in [brackets]",
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
    "finite_number": "a finite number",
    "greater_than": "a number above {gt:.15g}",
    "greater_than_equal": "{ge:.15g} or more",
    "less_than": "a number below {lt:.15g}",
    "less_than_equal": "{le:.15g} or less",
    "literal_error": "{expected}",
    "too_short": "at least {min_length} value(s)",
    "too_long": "at most {max_length} value(s)",
    "string_too_long": "at most {max_length} characters",
    "string_too_short": "at least {min_length} character(s)",
    "union_tag_invalid": "{discriminator} as one of {expected_tags}",
    "union_tag_not_found": "a table with the key {discriminator}",
}


def refuse(document: Document, mistakes: Iterable[Mistake]) -> InputError:
    lines = [
        ": ".join(filter(None, (document.place(key), ".".join(key), message)))
        for key, message in dict.fromkeys(mistakes)
    ]
    if len(lines) > MOST_SHOWN:
        lines[MOST_SHOWN:] = [f"... and {len(lines) - MOST_SHOWN} more."]
    return InputError("\n".join(lines))


def validated(schema: type[Schema], document: Document) -> Schema:
    try:
        return schema.model_validate(document.data)
    except ValidationError as error:
        raise refuse(document, explain(error, schema, document.data)) from None


def explain(
    error: ValidationError, schema: type[BaseModel], data: Any, siblings: Iterable[str] = ()
) -> list[Mistake]:
    """One mistake for each key. `siblings` are further keys that the top table may hold."""
    found: dict[tuple[str, ...], str] = {}
    wrong_types: dict[tuple[str, ...], tuple[Any, list[str]]] = {}
    for detail in error.errors():
        kind, context = detail["type"], detail.get("ctx", {})
        key = _key_in(data, detail["loc"], keep_last=kind == "missing")
        if kind == "extra_forbidden":
            known = [*_keys_at(schema, key[:-1]), *(siblings if len(key) == 1 else ())]
            found.setdefault(key, f"unknown key. {suggestion(key[-1], known)}")
        elif kind == "missing":
            found.setdefault(key, "is missing. Add it.")
        elif kind == "value_error":
            cause = context["error"]
            below = split_key(cause.key) if isinstance(cause, KeyMistakeError) else ()
            found.setdefault(key + below, str(cause))
        elif kind.endswith("_type") or kind == "literal_error":
            wanted = _WANTED.get(kind, detail["msg"]).format(**context)
            wrong_types.setdefault(key, (detail["input"], []))[1].append(wanted)
        else:
            mend = f"Give {_WANTED[kind].format(**context)}" if kind in _WANTED else detail["msg"]
            found.setdefault(key, f"is {_shown(detail['input'])}. {mend}.")
    # A union complains once for each of its types. Where the value had one of them, only that
    # type's complaint matters.
    for key, (value, types) in wrong_types.items():
        if not any(other[: len(key)] == key for other in (*found, *set(wrong_types) - {key})):
            found[key] = f"is {_shown(value)}. Give {', or '.join(dict.fromkeys(types))}."
    return list(found.items())


def _shown(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _key_in(data: Any, location: Sequence[str | int], keep_last: bool) -> tuple[str, ...]:
    """The location, less the names of union members that pydantic puts in it."""
    key = []
    for position, part in enumerate(location):
        in_list = isinstance(data, list) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, Mapping) and part in data):
            data = data[part]
            key.append(str(part))
        elif keep_last and position == len(location) - 1:
            key.append(str(part))
    return tuple(key)


def _keys_at(annotation: Any, key: Sequence[str]) -> list[str]:
    """The keys that a schema allows in the table at `key`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {field.alias or name: field for name, field in annotation.model_fields.items()}
        if not key:
            return list(fields)
        return _keys_at(fields[key[0]].annotation, key[1:]) if key[0] in fields else []
    arguments = typing.get_args(annotation)
    if typing.get_origin(annotation) in (dict, list):
        return _keys_at(arguments[-1], key[1:]) if key else []
    return list(dict.fromkeys(name for member in arguments for name in _keys_at(member, key)))
