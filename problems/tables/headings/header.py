"""A row that may be the header, and which of its columns play which role."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from durafront.problems.tables.options import TableOptions
from durafront.problems.tables.questions import Answer
from durafront.problems.tables.values.cells import Cell, plain, shown
from durafront.problems.tables.values.units import unit_named

from .roles import IDENTIFYING, THINGS, Patterns
from .us_inventory import item_named, without_code

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]|(?<=\w) ?[/,] ?(?=[a-z]+$)(\w+)")


def words(text: str) -> str:
    """A name without its case, spacing and punctuation: `YearBuilt_2` gives `year built 2`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W\d_])(?=\d)", " ", plain(text))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def name_and_unit(text: str) -> tuple[str, str]:
    """`Depth (mm)`, `depth_mm` and `depth in mm` all give `depth` and `mm`."""
    bracket = _BRACKETS.search(text)
    if bracket and (name := words(_BRACKETS.sub(" ", text))):
        unit = (bracket[1] or bracket[2] or "").strip()
        # Brackets may hold the number of an item instead.
        is_code = re.search(r"\d\d|^\d$", unit) and item_named(words(text))
        # Or they say what was measured, as in `Health index (Deck)`.
        return name, "" if is_code or re.fullmatch(rf"(?i)({THINGS}|deck)s?", unit) else unit
    name = words(text)
    start, _, last = name.rpartition(" ")
    # A last word such as the y of `position y`, or the year of `inspection year`, is no unit.
    if start and last not in ("a", "d", "y", "year") and unit_named(last):
        return start.removesuffix(" in"), last
    return name, ""


@dataclass(frozen=True)
class Layout:
    """Which columns to keep: by role, and the `series` whose headings are times or depths."""

    name: str
    roles: Mapping[str, int]
    series: Sequence[int] = ()
    # The role that the cells of the series play.
    held: str = ""
    # Where a program wrote the file, a row of another width is damaged, and is set aside.
    exact_width: bool = False
    # Where each column of the series is one unit or core: that role.
    across: str = ""
    # By role, its column in each round of inspection.
    rounds: Mapping[str, Sequence[int]] = field(default_factory=dict)

    @property
    def role_of(self) -> dict[int, str]:
        found = {at: role for role, columns in self.rounds.items() for at in columns}
        found |= {at: role for role, at in self.roles.items()}
        return found | dict.fromkeys(self.series, self.held)


@dataclass
class Header:
    """`is_widest` tells that no row above has as many cells: only then may numbers be headings.

    `doubts` holds what is unclear about the columns, each with the answers that would settle it.
    """

    texts: list[str]
    is_widest: bool
    options: TableOptions
    doubts: list[tuple[str, list[Answer]]] = field(default_factory=list)

    @classmethod
    def of(cls, cells: Sequence[Cell], is_widest: bool, options: TableOptions) -> "Header":
        texts = [plain(cell)[:200] for cell in cells]
        while texts and not texts[-1]:
            texts.pop()
        if options.no_header:
            texts = [f"#{at + 1}" for at in range(len(cells))]
        return cls(texts, is_widest, options)

    @cached_property
    def items(self) -> list[str | None]:
        """For each column, the item of the US inventory whose number or tag it has."""
        return [item_named(words(text)) for text in self.texts]

    @cached_property
    def _spellings(self) -> list[set[str]]:
        if self.options.no_header:
            return [set() for _ in self.texts]
        names = (name_and_unit(text)[0] for text in self.texts)
        pairs = zip(names, self.items, strict=True)
        # The year of `insp yr` is part of the name, and the years of `age yr` are not.
        return [
            {name, item or without_code(name), *([whole] if whole.endswith(" yr") else [])}
            for (name, item), whole in zip(pairs, map(words, self.texts), strict=True)
        ]

    @cached_property
    def labels(self) -> list[str]:
        """What the user can call each column in an option."""
        counts = Counter(self.texts)
        return [x if x and counts[x] == 1 else f"#{at + 1}" for at, x in enumerate(self.texts)]

    def label(self, column: int) -> str:
        return self.labels[column]

    def joined(self, columns: Iterable[int]) -> str:
        return "+".join(f"#{at + 1}" if "+" in self.label(at) else self.label(at) for at in columns)

    def columns_called(self, heading: str) -> list[int]:
        """The columns of one heading, with or without its unit and number. `#2` is the second."""
        wanted, columns = words(heading), range(len(self.texts))
        return (
            [at for at in columns if self.texts[at] and self.texts[at] == plain(heading)]
            or [at for at in columns if heading.strip() == f"#{at + 1}"]
            or [at for at in columns if wanted and wanted == words(self.texts[at])]
            or [at for at in columns if wanted and wanted in self._spellings[at]]
        )

    def chosen(self, role: str) -> list[int]:
        """The columns that the user gave a role, as one heading or as several joined by +."""
        heading = self.options.columns.get(role)
        if heading is None:
            return []
        if whole := self.columns_called(heading):
            return whole[:1]
        parts = [self.columns_called(part)[:1] for part in heading.split("+")]
        return list(dict.fromkeys(at for part in parts for at in part)) if all(parts) else []

    @cached_property
    def ignored(self) -> set[int]:
        return {at for heading in self.options.ignore for at in self.columns_called(heading)}

    def matching(self, pattern: str, among: Iterable[int] | None = None) -> list[int]:
        """The columns, other than ignored ones, whose whole name matches."""
        columns = range(len(self.texts)) if among is None else among
        return [
            at
            for at in columns
            if at not in self.ignored
            and any(re.fullmatch(pattern, name) for name in self._spellings[at])
        ]

    def find(
        self, patterns: Mapping[str, Sequence[str]], taken: Sequence[int] = ()
    ) -> dict[str, int]:
        """The column of each role that has one. Earlier roles choose first.

        A role goes to the column of its own name, or else by the first of its patterns that
        matches a whole name. Rival columns are noted in `doubts`, except those that name the
        unit, where the data show whether they do so together.
        """
        used = {*taken, *(at for role in self.options.columns for at in self.chosen(role))}
        found = {}
        for role, own in patterns.items():
            free = [at for at in range(len(self.texts)) if at not in used]
            if (heading := self.options.columns.get(role)) is not None:
                columns = self.columns_called(heading) or self.chosen(role)
            else:
                matches = (self.matching(pattern, free) for pattern in (role, *own))
                columns = next(filter(None, matches), [])
            if len(columns) > 1 and role not in IDENTIFYING:
                self.ask_which(role, columns)
            if columns:
                found[role] = columns[0]
                used.update(columns)
        return found

    def ask_which(self, role: str, columns: Sequence[int]) -> None:
        rivals = " and ".join(shown(self.texts[at]) for at in columns[:4])
        answers: list[Answer] = [
            (f"it is {shown(self.texts[at])}", {"columns": {role: self.label(at)}})
            for at in columns[:4]
        ]
        self.doubts.append((f"the columns {rivals} could each be the {role}.", answers))


@dataclass(frozen=True)
class Shape:
    """The tables that a caller wants. `recognise` gives None for a row that is no header, and
    `expected` tells the user which columns were looked for.

    A refusal shows the roles of the patterns `shown`, and asks for the first of the `needs` of
    which it found no role. Where `several` columns may stand in for a role, that gives what is
    then true of them, and their role. The layouts that may be `turned` have their header down
    the first column.
    """

    recognise: Callable[[Header], Layout | None]
    roles: Sequence[str]
    expected: str
    most_rows: int
    shown: Patterns = field(default_factory=dict)
    needs: Sequence[Sequence[str]] = ()
    several: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    turned: Sequence[str] = ()
    takes_survey_year: bool = False
