"""A table's rows of text, and their cells by the meaning of each column."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from zonation.errors import InputError, suggestion
from zonation.reading.columns import Column, squeeze
from zonation.reading.numbers import decimal_marks, parse_number
from zonation.reading.text import tidy
from zonation.values import Floats

_SPREADSHEET_ERROR = re.compile(r"#([A-Z]+[!?]|DIV/0!|N/A|##+)")
_NUMBER_AND_UNIT = re.compile(r"(.*\d) *([^\W\d][\w/ ]*)")


@dataclass(frozen=True)
class Row:
    """A row's cells, and its number as an editor or a spreadsheet shows it."""

    number: int
    cells: tuple[str, ...]

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(self.cells[0])


@dataclass(frozen=True)
class Table:
    """Headers and rows of text. ``chosen`` maps column names to the headers that the user named."""

    path: Path
    headers: tuple[str, ...]
    rows: tuple[Row, ...]
    delimiter: str = ""
    chosen: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    _factors: dict[str, float] = field(default_factory=dict, init=False, repr=False)
    _found: dict[str, int | None] = field(default_factory=dict, init=False, repr=False)

    def index(self, column: Column) -> int | None:
        """Where a column is, or None if the table lacks it."""
        if column.name not in self._found:
            self._found[column.name] = self._search(column)
        return self._found[column.name]

    def with_rows(self, rows: Sequence[Row]) -> "Table":
        """Some of the rows, still read by the whole table's decimal mark."""
        part = replace(self, rows=tuple(rows))
        vars(part).update(_decimal_marks=self._decimal_marks, _found=self._found)
        return part

    def has(self, *columns: Column) -> bool:
        return all(self.index(column) is not None for column in columns)

    def names_exactly(self, column: Column) -> bool:
        """Whether a column is there under its own name, or one that the user gave."""
        return column.name in self.chosen or any(column.rank(name) == 0 for name in self.headers)

    def require(self, *columns: Column) -> None:
        for column in columns:
            if not self.has(column):
                raise InputError(
                    f"{self.path}: no column '{column.name}' among: {', '.join(self.headers)}. "
                    "Add it, or rename the column that holds it."
                )

    def text(self, row: Row, column: Column) -> str:
        """A cell, or "" if the table lacks the column."""
        index = self.index(column)
        return row.cells[index] if index is not None and index < len(row.cells) else ""

    def number(self, row: Row, column: Column) -> float | None:
        """A cell's value in the column's unit. ValueError says what is wrong with a bad one."""
        index = self.index(column)
        if index is None:
            return None
        header, cell = self.headers[index], self.text(row, column)
        factor = self._factor(column, header)
        with_unit = cell[-1:].isalpha() and _NUMBER_AND_UNIT.fullmatch(cell)
        if with_unit and column.units.get(squeeze(with_unit[2])) == factor:
            cell = with_unit[1]
        try:
            value = parse_number(cell, self._decimal_marks)
        except ValueError as error:
            raise ValueError(f"column '{header}': {error}") from None
        if value is None:
            return None
        value *= factor
        low, high = column.limits
        if not low <= value <= high:
            raise ValueError(
                f"column '{header}': {value:g} is outside {low:g} to {high:g}, the possible range "
                f"of {column.name}. Correct it, leave the cell empty, or put its unit in the header"
            )
        return value

    def numbers(self, column: Column) -> list[float | None]:
        """A whole column, for tables in which one bad cell spoils everything."""
        values = []
        for row in self.rows:
            try:
                self.check_shape(row)
                values.append(self.number(row, column))
            except ValueError as error:
                raise InputError(f"{self.path}, row {row.number}: {error}.") from None
        return values

    def floats(self, column: Column) -> Floats:
        """``numbers`` as an array, with NaN for an empty cell."""
        return np.array(self.numbers(column), float)

    def check_shape(self, row: Row) -> None:
        """Refuse a row whose cells cannot be matched to the headers."""
        too_few = self.delimiter == " " and len(row.cells) < len(self.headers)
        if too_few or any(row.cells[len(self.headers) :]):
            raise ValueError(
                f"it has {len(row.cells)} cells under {len(self.headers)} headers. Put quotes "
                f"round any value that holds '{self.delimiter}', and fill empty cells"
            )

    def _factor(self, column: Column, header: str) -> float:
        if column.name not in self._factors:
            self._factors[column.name] = column.factor(header)
        return self._factors[column.name]

    def _search(self, column: Column) -> int | None:
        if wanted := self.chosen.get(column.name):
            ranks = [
                0 if header == tidy(wanted) else 1 if squeeze(header) == squeeze(wanted) else None
                for header in self.headers
            ]
        else:
            ranks = [column.rank(header) for header in self.headers]
        best = min((rank for rank in ranks if rank is not None), default=None)
        if best is None and wanted:
            advice = suggestion(wanted, filter(None, self.headers))
            raise InputError(f"{self.path}: there is no column '{wanted}'. {advice}")
        found = [index for index, rank in enumerate(ranks) if rank is not None and rank == best]
        if len(found) > 1:
            twins = " and ".join(f"'{self.headers[i]}' (column {i + 1})" for i in found)
            raise InputError(f"{self.path}: {twins} both mean {column.name}. Rename or remove one.")
        return found[0] if found else None

    @cached_property
    def _decimal_marks(self) -> frozenset[str]:
        proven = decimal_marks(cell for row in self.rows for cell in row.cells)
        return proven or frozenset("." if self.delimiter != ";" else "")
