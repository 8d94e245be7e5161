"""The keys that a file may hold, with the words that their declarations give them."""

import typing
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from durafront.simulator.keys.schema import COST, INHERITED_UNIT, unit_of

from .toml_file import KeyPath

# In a path, this stands for a name of the user's own or for a place in a list.
ANY = "*"


@dataclass(frozen=True)
class Key:
    """The words are empty where a model's author gave none. `field` has the type and limits."""

    path: KeyPath
    title: str
    unit: str
    sentence: str
    field: FieldInfo

    @property
    def dotted(self) -> str:
        return ".".join(self.path)

    @property
    def required(self) -> bool:
        return self.field.is_required()

    @property
    def default(self) -> Any:
        """None for a key that is required, or that has no value unless it is given."""
        return None if self.required else self.field.get_default(call_default_factory=True)

    def holds(self, path: Sequence[str]) -> bool:
        """Whether this path in a file leads to the key, or into its value."""
        pairs = zip(self.path, path, strict=False)
        return len(self.path) <= len(path) and all(own in (ANY, part) for own, part in pairs)


def described_keys(
    schema: type[BaseModel], cost_unit: str = "", towards: Sequence[str] | None = None
) -> list[Key]:
    """Every key in the order of its declaration, with a table's own keys straight after it.

    Args:
        schema: A model, `Settings`, or any other table.
        cost_unit: The study's, for the units of costs.
        towards: A path in a file. Only the tables on the way to it are then opened.
    """

    def walk(annotation: Any, holder: Key | None, opened: set[type]) -> Iterator[Key]:
        for table, path in _tables_in(annotation, holder.path if holder else ()):
            if towards is None and table in opened:
                continue  # a table that holds its own kind would never end
            for name, field in table.model_fields.items():
                unit = unit_of(field).replace(COST, cost_unit or "unit of cost")
                if unit == INHERITED_UNIT and holder:
                    unit = holder.unit
                title, sentence = field.title or "", field.description or ""
                key = Key((*path, field.alias or name), title, unit, sentence, field)
                yield key
                if towards is None or key.holds(towards):
                    yield from walk(field.annotation, key, opened | {table})

    return list(walk(schema, None, set()))


def _tables_in(annotation: Any, path: KeyPath) -> Iterator[tuple[type[BaseModel], KeyPath]]:
    """The tables that a value of this type can be or hold, each with its path."""
    arguments = typing.get_args(annotation)
    if typing.get_origin(annotation) in (dict, list):
        for item in arguments[-1:]:
            yield from _tables_in(item, (*path, ANY))
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation, path
    else:
        for member in arguments:
            yield from _tables_in(member, path)
