"""Building blocks for the part of a study that a model validates."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field
from pydantic.fields import FieldInfo

from durafront.simulator.errors import KeyMistakeError, suggestion

Value = bool | int | float | str
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Cost = Annotated[float, Field(ge=0, le=1e15)]
Share = Annotated[float, Field(ge=0, le=1)]
ConditionIndex = Annotated[int, Field(ge=0, le=9)]

MOST_CHOICES = 10_000
# Stands for the study's `cost_unit` inside the unit of a key or a metric.
COST = "{cost}"
# The unit of a distribution's mean, for one, is that of the key which holds the distribution.
INHERITED_UNIT = "unit of the input"


@dataclass(frozen=True)
class Variable:
    """A decision variable. Numbers are searched as ordered, and names as free choices."""

    name: str
    values: tuple[Value, ...]
    unit: str = ""

    @property
    def ordered(self) -> bool:
        return all(map(is_number, self.values))


class Table(BaseModel):
    """A TOML table. Unknown keys, wrong types, NaN and infinity are all mistakes."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


def key(title: str, unit: str, sentence: str, default: Any = ..., **field: Any) -> Any:
    """Declare a key of a table. Errors, forms and the reference of keys all show these words.

    Args:
        title: A few words, as on a form's label.
        unit: Empty for a name, a count, a factor, a switch or a table. `COST` is the study's own.
        sentence: What the key means, in one full sentence.
        default: Without it, or a `default_factory`, a study must give the key.
        field: Further arguments for pydantic's `Field`.
    """
    given = {} if default is ... else {"default": default}
    return Field(
        title=title, description=sentence, json_schema_extra={"unit": unit}, **given, **field
    )


def same_key(table: type[Table], name: str, default: Any = ..., **field: Any) -> Any:
    """Declare a key of `table` again in a subclass, with its words but another type or default."""
    words = table.model_fields[name]
    return key(words.title or "", unit_of(words), words.description or "", default, **field)


def unit_of(field: FieldInfo) -> str:
    """The unit that `key` was given. A field that was declared without `key` has none."""
    extra = field.json_schema_extra
    return str(extra.get("unit", "")) if isinstance(extra, dict) else ""


def unknown_name(place: str, kind: str, name: Value, known: Iterable[str]) -> KeyMistakeError:
    """The mistake of a key that names something, such as an action, which the study lacks."""
    return KeyMistakeError(place, f"there is no {kind} '{name}'. {suggestion(str(name), known)}")


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def expand(choices: Any) -> tuple[Value, ...]:
    """The values of a decision variable, given as one value, a list or `{min, max, step}`."""
    if isinstance(choices, dict):
        return _expand_range(choices)
    values = choices if isinstance(choices, list) else [choices]
    if not values:
        raise ValueError("the list is empty. Give at least one value.")
    if len(values) > MOST_CHOICES:
        raise ValueError(f"has more than {MOST_CHOICES} values. Shorten the list.")
    for value in values:
        if not (is_number(value) or isinstance(value, str | bool)):
            raise ValueError(f"{value!r} is not a finite number or a name. Replace it.")
    distinct = tuple(dict.fromkeys(values))
    return tuple(sorted(distinct)) if all(map(is_number, distinct)) else distinct


def _expand_range(bounds: dict[str, Any]) -> tuple[Value, ...]:
    if not {"min", "max"} <= set(bounds) <= {"min", "max", "step"}:
        raise ValueError(
            f"has the keys {', '.join(bounds) or '(none)'}. "
            "Write a range as { min = 1, max = 10 }, with step if it is not 1."
        )
    for name, value in bounds.items():
        if not is_number(value):
            raise ValueError(f"{name} is {value!r}. Give a finite number, without quotes.")
    low, high, step = bounds["min"], bounds["max"], bounds.get("step", 1)
    if low > high:
        raise ValueError(f"the range from {low} to {high} is empty. Make min no larger than max.")
    if step <= 0:
        raise ValueError(f"step is {step}. Give a step above 0.")
    steps = (high - low) / step + 1e-9
    if steps >= MOST_CHOICES:
        raise ValueError(f"has more than {MOST_CHOICES} values. Give a larger step.")
    return tuple(round(low + index * step, 10) for index in range(int(steps) + 1))


def _checked_choices(choices: Any) -> Any:
    expand(choices)
    return choices


# Kept as written, so that a resolved study reads like the one that the user wrote.
Choices = Annotated[Any, AfterValidator(_checked_choices)]
