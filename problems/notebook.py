"""Results as pandas and Jupyter take them."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from durafront.simulator.errors import DurafrontError

if TYPE_CHECKING:
    from pandas import DataFrame

# A longer table shows this many rows, spread evenly from its first to its last.
_MOST_ROWS = 20


class MissingLibraryError(DurafrontError, ImportError):
    """An optional library is needed."""


def data_frame(rows: Iterable[Mapping[str, Any]], index: str | None = None) -> "DataFrame":
    """A row for each mapping. The column `index`, if given, labels the rows."""
    try:
        import pandas
    except ImportError:
        raise MissingLibraryError(
            "A DataFrame needs pandas. Install it with: pip install pandas"
        ) from None
    frame = pandas.DataFrame(list(rows))
    return frame.set_index(index) if index is not None and index in frame else frame


def evenly(count: int, most: int) -> list[int]:
    """Up to `most` of the indices below `count`, with the first and the last."""
    if count <= most:
        return list(range(count))
    return [round(step * (count - 1) / max(most - 1, 1)) for step in range(most)]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"<td>{value:,.0f}</td>" if abs(value) >= 1000 else f"<td>{value:.4g}</td>"
    return f'<td style="text-align: left">{escape("" if value is None else str(value))}</td>'


def html_table(rows: Sequence[Mapping[str, Any]], shorten: bool = True) -> str:
    """The same rows as a table for `_repr_html_`, with users' text kept as text."""
    header = list(dict.fromkeys(name for row in rows for name in row))
    shown = evenly(len(rows), _MOST_ROWS if shorten else len(rows))
    titles = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "".join(
        f"<tr>{''.join(_cell(rows[index].get(name)) for name in header)}</tr>" for index in shown
    )
    rest = ""
    if len(shown) < len(rows):
        rest = f"<p>{len(shown)} of {len(rows):,} rows; to_pandas() gives all.</p>"
    # Jupyter would otherwise set the text between two dollar signs as mathematics.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><thead><tr>{titles}</tr></thead>'
        f"<tbody>{body}</tbody></table>{rest}"
    )
