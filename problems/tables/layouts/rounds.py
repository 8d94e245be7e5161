"""Tables with a row for each unit, and a time and a finding for each round of inspection."""

import re
from dataclasses import replace

from durafront.problems.tables.headings.header import Header, Layout, name_and_unit
from durafront.problems.tables.headings.roles import ROLES, Patterns
from durafront.problems.tables.questions import Answer
from durafront.problems.tables.table import Table
from durafront.problems.tables.values.cells import shown

_ORDINAL = re.compile(
    r"\b(\d\d?(st|nd|rd|th)?|[a-f]|first|second|third|fourth|fifth|sixth|initial|previous|prev"
    r"|current|latest|last)\b"
)


def _sets(header: Header) -> dict[str, list[int]]:
    """The columns whose names differ only in the number of a round, by the rest of the name."""
    sets: dict[str, dict[str, int]] = {}
    for at in header.matching(".+"):
        name = name_and_unit(header.texts[at])[0]
        if not header.items[at] and len(numbers := _ORDINAL.findall(name)) < 2:
            own = sets.setdefault(" ".join(_ORDINAL.sub(" ", name).split()), {})
            # Sets are matched by their numbers, and by their order only where they have none.
            own[numbers[0][0].zfill(2) if numbers else f"00{at:04}"] = at
    return {stem: [own[key] for key in sorted(own)] for stem, own in sets.items() if len(own) > 1}


def rounds(header: Header, name: str, held: str, others: Patterns, fewest: int) -> Layout | None:
    """The layout, if there are as many columns of times as of `held`, and at least `fewest`."""
    sets = _sets(header) if header.is_widest or header.options.columns else {}

    def columns(role: str, among: dict[str, list[int]]) -> list[list[int]]:
        if role in header.options.columns:
            return [header.chosen(role)]
        patterns = (role, *others[role])
        return [own for x, own in among.items() if any(re.fullmatch(p, x) for p in patterns)]

    for clock in ("time", "age"):
        times = next(iter(columns(clock, sets)), [])
        rest = {x: own for x, own in sets.items() if len(own) == len(times) and own != times}
        rest = {x: own for x, own in rest.items() if not re.fullmatch("|".join(ROLES["age"]), x)}
        found = columns(held, rest) or list(rest.values())
        if len(times) >= (2 if header.chosen(held) else fewest) and found:
            if len(found[0]) != len(times):
                continue
            wanted = {role: others[role] for role in others if role not in ("time", "age", held)}
            roles = header.find(wanted, [*times, *found[0]])
            if len(found) > 1:
                answers: list[Answer] = [
                    (f"it is {shown(header.texts[x[0]])}", {"columns": {held: header.joined(x)}})
                    for x in found
                ]
                header.doubts.append((f"several sets of columns could be the {held}.", answers))
            if "unit" not in roles and not header.chosen(held):
                given = {"columns": {clock: header.joined(times), held: header.joined(found[0])}}
                problem = (
                    "no column names the unit. If each pair of columns is one unit, put the pairs "
                    "below each other, beside a column 'unit'."
                )
                header.doubts.append((problem, [("each row is one unit", given)]))
            roles |= {clock: times[0], held: found[0][0]}
            return Layout(name, roles, rounds={clock: times, held: found[0]})
    return None


def unroll(table: Table) -> None:
    """Turn the table into one with a row to each round."""
    layout, texts = table.layout, table.header.texts
    count = len(next(iter(layout.rounds.values())))
    rolled = {}
    for own in layout.rounds.values():
        if len({table.unit(at) for at in own} - {""}) > 1:
            raise table.mistake(own[-1], None, "the rounds are in different units. Use one.")
        table.rounds[own[0]] = [texts[at] for at in own]
        rows = zip(*(table.cells.pop(at) for at in own), strict=True)
        rolled[own[0]] = [cell for row in rows for cell in row]
    if "unit" not in table:
        table.cells[len(texts)] = [table.place(row) for row in range(len(table))]
        table.header = replace(table.header, texts=[*texts, "the rows"])
        layout = replace(layout, roles={**layout.roles, "unit": len(texts)})
    for columns in (table.cells, table.spare):
        columns.update({at: [x for x in own for _ in range(count)] for at, own in columns.items()})
    table.cells |= rolled
    table.ledger.readings += (count - 1) * len(table)
    table.lines = [line for line in table.lines for _ in range(count)]
    table.layout = replace(layout, rounds={})
