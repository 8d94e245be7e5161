"""Tables with a column for each core or specimen, and the depth or time down the rows."""

from dataclasses import replace

from durafront.problems.tables.headings.header import Header, Layout, name_and_unit
from durafront.problems.tables.headings.roles import STATISTICS, Patterns
from durafront.problems.tables.table import Table
from durafront.problems.tables.values.cells import shown

# As in K1, B-01N, `core 3` or `beam A`.
_LABEL = r".*\d.*|.* [a-z]"
_REMARKS = rf"({STATISTICS})( .*)?|(remark|note|comment)s?"


def _labelled(header: Header, columns: list[int], value: tuple[str, ...]) -> list[int]:
    """The columns whose headings are labels, if there are several, and all of one kind."""
    columns = [at for at in columns if not header.items[at]]
    # Without an A among them, letters such as x and c are more likely to be quantities.
    letters = header.matching(r"[a-z]", columns) if header.matching("a", columns) else []
    series = sorted({*letters, *header.matching(_LABEL, columns)})
    valued = header.matching("|".join(value), [at for at in series if at not in letters])
    return series if len(series) > 1 and len(valued) in (0, len(series)) else []


def unit_columns(
    header: Header, name: str, unit: str, value: str, keys: Patterns, others: Patterns
) -> Layout | None:
    """The layout, if the columns beside `keys` (the time or depth) are each one `unit`.

    `others` are the further roles that the table may have, among them `unit` and `value`.
    """
    series = header.chosen(value)
    if len(series) == 1 or len(header.columns_called(header.options.columns.get(value, ""))) > 1:
        return None
    before = list(header.doubts)
    roles = header.find(keys)
    rest = [at for at in header.matching(".+") if at not in roles.values()]
    rest = [at for at in rest if not header.matching(_REMARKS, [at])]
    is_chosen = bool(series)
    if not is_chosen:
        series = _labelled(
            header, [at for at in rest if at not in header.chosen(unit)], others[value]
        )
    found = header.find(
        {role: others[role] for role in others if role != value}, [*roles.values(), *series]
    )
    rest = [at for at in rest if at not in found.values() and at not in series]
    has_value = any(header.matching(pattern, rest) for pattern in (value, *others[value]))
    if not set(roles) - {"built", "rebuilt"} or not (
        is_chosen or (not has_value and unit not in found and len(series or rest) > 1)
    ):
        header.doubts[:] = before
        return None
    if not series:
        series = rest
        header.doubts.append(
            (
                f"no column is known as the {value}.",
                [
                    (
                        f"each of those columns is one {unit}",
                        {"columns": {value: header.joined(rest)}},
                    ),
                    *(
                        (f"it is {shown(header.texts[at])}", {"columns": {value: header.label(at)}})
                        for at in rest[:3]
                    ),
                ],
            )
        )
    return Layout(name, roles | found, series, value, across=unit)


def stack(table: Table) -> None:
    """Turn the table into one with a row to each reading, and a column that names its unit."""
    layout, texts, rows = table.layout, table.header.texts, len(table)
    series, named, held = layout.series, len(texts), layout.series[0]
    if len(units := {table.unit(at) for at in series} - {""}) > 1:
        raise table.mistake(
            series[-1],
            None,
            f"the columns were taken for one {layout.across} each, but are in "
            f"{' and in '.join(sorted(units))}. Use one unit, or name the one column to fit with "
            f'--column "{layout.held}=HEADING".',
        )
    values = [cell for at in series for cell in table.cells.pop(at)]
    table.cells = {at: cells * len(series) for at, cells in table.cells.items()}
    table.cells[held], table.units[held] = values, "".join(units)
    labels = (texts[at].partition("(")[0].strip() or name_and_unit(texts[at])[0] for at in series)
    table.cells[named] = [label for label in labels for _ in range(rows)]
    table.stacked = [texts[at] for at in series]
    table.header = replace(table.header, texts=[*texts, "the headings"])
    table.ledger.readings += rows * (len(series) - 1)
    table.coded |= {held} if table.coded & set(series) else set()
    table.lines, table.spare = table.lines * len(series), {}
    table.parts = [*table.parts, named] if layout.across in layout.roles else []
    table.layout = Layout(layout.name, {layout.across: named, **layout.roles, layout.held: held})
