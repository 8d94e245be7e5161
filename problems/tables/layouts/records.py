"""Readings from any number of tables as parallel arrays, each of which knows its place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from durafront.problems.tables.ledger import Ledger
from durafront.problems.tables.table import Table
from durafront.simulator.arrays import Floats, Mask


@dataclass(frozen=True)
class Records:
    """NaN is a missing value. `sources` holds each record's table and line, as [record, 2]."""

    columns: Mapping[str, Floats]
    sources: NDArray[np.int64]
    origins: Sequence[str]
    ledger: Ledger

    @classmethod
    def of(cls, table: Table, **columns: Floats | float) -> "Records":
        """A record for each row; for each cell, where some column is [row, series]."""
        arrays = [np.asarray(values, dtype=np.float64) for values in columns.values()]
        shaped = (array[:, None] if array.ndim == 1 else array for array in arrays)
        lines, *spread = np.broadcast_arrays(np.array(table.lines)[:, None], *shaped)
        table.ledger.readings += lines.size - len(table)
        return cls(
            {name: array.flatten() for name, array in zip(columns, spread, strict=True)},
            np.column_stack([np.zeros(lines.size, dtype=np.int64), lines.ravel()]),
            [table.origin],
            table.ledger,
        )

    @classmethod
    def joined(cls, parts: Sequence["Records"]) -> "Records":
        """A column that a part lacks is missing there."""
        names = dict.fromkeys(name for part in parts for name in part.columns)
        offsets = np.cumsum([0, *(len(part.origins) for part in parts)])
        return cls(
            {name: np.concatenate([part[name] for part in parts]) for name in names},
            np.concatenate(
                [part.sources + np.array([offsets[at], 0]) for at, part in enumerate(parts)]
            ),
            [origin for part in parts for origin in part.origins],
            parts[0].ledger,
        )

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name] if name in self.columns else np.full(len(self), np.nan)

    def with_columns(self, **columns: ArrayLike) -> "Records":
        added = {name: np.asarray(values, dtype=np.float64) for name, values in columns.items()}
        return replace(self, columns={**self.columns, **added})

    def only(self, *names: str) -> "Records":
        return replace(self, columns={name: self[name] for name in names})

    def place(self, record: int | np.integer) -> str:
        table, line = self.sources[record]
        return f"{self.origins[table]} {line}"

    def take(self, which: Mask | NDArray[np.intp]) -> "Records":
        columns = {name: values[which] for name, values in self.columns.items()}
        return replace(self, columns=columns, sources=self.sources[which])

    def sorted_by(self, *names: str) -> "Records":
        return self.take(np.lexsort([self[name] for name in reversed(names)]))

    def follows(self, *names: str) -> Mask:
        """Which records equal the one before them in these columns."""
        return np.asarray(np.all([self[name] == self.previous(name) for name in names], axis=0))

    def previous(self, name: str) -> Floats:
        return np.concatenate([[np.nan], self[name]])[:-1]

    def without(self, unusable: Mask, reason: str) -> "Records":
        """The other records. Those left out go into the ledger."""
        self.ledger.add(reason, int(unusable.sum()), map(self.place, np.flatnonzero(unusable)))
        return self.take(~unusable) if unusable.any() else self

    def complete(self, *names: str) -> "Records":
        records = self
        for name in names:
            records = records.without(np.isnan(records[name]), f"no {name}")
        return records
