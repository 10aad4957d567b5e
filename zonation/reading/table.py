"""The one way in for tables: text, spreadsheets and GIS point layers, as rows of text."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from zonation.errors import InputError, suggestion
from zonation.reading import sheets
from zonation.reading.columns import Column, squeeze
from zonation.reading.files import read_bytes
from zonation.reading.numbers import decimal_marks, parse_number
from zonation.reading.text import decode, tidy

_DELIMITERS = (",", ";", "\t", "|", "،", "؛", " ")
_HEADER_WITHIN_ROWS = 300
_MOST_BYTES = 200 * 2**20
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|°|deg(rees?)?|hz|s|k?m(/s)?|ft(/s)?|-|", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    """A row's cells, and its number as an editor or a spreadsheet shows it."""

    number: int
    cells: tuple[str, ...]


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
        header = self.headers[index]
        try:
            value = parse_number(self.text(row, column), self._decimal_marks)
        except ValueError as error:
            raise ValueError(f"column '{header}': {error}") from None
        if value is None:
            return None
        value *= self._factor(column, header)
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


def read_table(
    path: Path,
    expected: Sequence[Column],
    *,
    chosen: Mapping[str, str] | None = None,
    encoding: str | None = None,
    headerless: Mapping[int, Sequence[str]] | None = None,
) -> Table:
    """Read a table whose header is the row that names most of the ``expected`` columns.

    ``headerless`` gives the headers to assume, by column count, where no row names any.
    """
    chosen = chosen or {}
    splits, notes = _ways_to_split(path, encoding)
    wanted = {squeeze(header) for header in chosen.values()}

    def recognised(row: Row) -> int:
        cells = [cell for cell in row.cells if cell and not cell[0].isdigit()]
        named = sum(any(column.rank(cell) is not None for cell in cells) for column in expected)
        return named + len(wanted & {squeeze(cell) for cell in cells})

    def merit(delimiter: str, place: int) -> tuple[bool, int, int]:
        """A sentence can name columns too, but only a header is as wide as the rows below it."""
        header, *below = splits[delimiter][place : place + 4]
        fits = any(len(row.cells) == len(header.cells) and _has_number(row) for row in below)
        count = recognised(header)
        return fits and count > 1, count, place if header.cells[0].startswith("#") else -place

    candidates = [
        (merit(delimiter, place), delimiter, place)
        for delimiter, rows in splits.items()
        for place, row in enumerate(rows[:_HEADER_WITHIN_ROWS])
        if len(row.cells) > 1 and not _has_number(row, share=0.5)
    ]
    (fits, count, _), delimiter, place = max(
        candidates, key=lambda candidate: candidate[0], default=((False, 0, 0), "", 0)
    )
    if not fits and headerless and (bare := _without_header(path, splits, headerless, count)):
        return replace(bare, notes=notes + bare.notes)
    if count < 2:
        names = ", ".join(column.name for column in expected)
        raise InputError(
            f"{path}: no header row was found. The table needs one that names its columns "
            f"(understood: {names}), with commas, semicolons or tabs between them."
        )
    header, *below = splits[delimiter][place:]
    headers = (header.cells[0].lstrip("# "), *header.cells[1:])
    if below and all(_UNIT_CELL.fullmatch(cell) for cell in below[0].cells):
        units = (*below.pop(0).cells, *[""] * len(headers))
        headers = tuple(
            name if squeeze(name).endswith(squeeze(unit)) else f"{name} {unit}"
            for name, unit in zip(headers, units, strict=False)
        )

    rows = [row for row in below if row.cells != header.cells and not row.cells[0].startswith("#")]
    silenced = [str(r.number) for r in below if r.cells[0].startswith("#") and _has_number(r)]
    if silenced:
        notes += (f"{path.name}: rows that start with # were skipped: {', '.join(silenced)}",)
    if not rows:
        raise InputError(f"{path}: there are no rows below the header. Add the data.")
    return Table(path, headers, tuple(rows), delimiter[:1], chosen, notes)


def _ways_to_split(
    path: Path, encoding: str | None
) -> tuple[dict[str, list[Row]], tuple[str, ...]]:
    """The file's rows under each delimiter that it holds, or on each of its sheets."""
    if path.is_file() and path.stat().st_size > _MOST_BYTES:
        raise InputError(
            f"{path}: at over {_MOST_BYTES // 2**20} MB this is too large to be a table. "
            "Check the path, or split the table."
        )
    content = read_bytes(path)
    if sheets.recognises(content):
        found = sheets.read(content, path)
        return {f"\t{name}": _rows(enumerate(cells, 1)) for name, cells in found.items()}, ()
    text, code_page = decode(content, path, encoding)
    splits = {mark: _rows(_split(text, mark)) for mark in _DELIMITERS if mark in text}
    if "\t" in text:
        splits[" "] = _rows(_split(text, " "))
    guess = f"{path.name} is not UTF-8 and was read as {code_page}: check the names in it"
    return splits, (guess,) if code_page else ()


def _split(text: str, delimiter: str) -> Iterator[tuple[int, Sequence[str]]]:
    lines = text.splitlines(keepends=True)
    if delimiter == " ":
        # A unit in brackets belongs to the header before it, and "# " to the one after.
        lines = [re.sub(r"\s+(?=[(\[])|(?<=^#)\s+", "", line.strip()) for line in lines]
        lines = [line.replace("\t", " ") + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, cells) for cells in reader]
    except csv.Error:
        rows = [(0, ["\n\n\n"])]
    # A stray quote would swallow the rows after it; line by line, it spoils only its own.
    if any(cell.count("\n") > 2 or cell.endswith("\n") for _, cells in rows for cell in cells):
        single = (csv.reader([line[:100_000]], delimiter=delimiter) for line in lines)
        rows = [(number, next(one, [])) for number, one in enumerate(single, 1)]
    yield from rows


def _rows(numbered: Iterator[tuple[int, Sequence[str]]]) -> list[Row]:
    rows = (Row(number, tuple(map(tidy, cells))) for number, cells in numbered)
    return [row for row in rows if any(row.cells)]


def _has_number(row: Row, share: float = 0.0) -> bool:
    numeric = sum(
        re.fullmatch(r"[-+−]?[.,]?\d[\d.,٫/eE+°'\"NSW -]*", c) is not None for c in row.cells
    )
    return numeric > share * len(row.cells)


def _without_header(
    path: Path, splits: dict[str, list[Row]], headerless: Mapping[int, Sequence[str]], named: int
) -> Table | None:
    """The widest reading in which every row but the comments has an accepted number of cells."""
    tables = []
    for delimiter, rows in splits.items():
        data = [row for row in rows if not row.cells[0].startswith(("#", "%"))]
        titled = False
        while data and not _has_number(data[0], share=0.49):
            data, titled = data[1:], True
        widths = {len(row.cells) for row in data}
        if (
            len(widths) == 1
            and (headers := headerless.get(widths.pop()))
            and not (titled and named)
        ):
            note = f"{path.name} has no header; its columns were taken as {', '.join(headers)}"
            tables.append(Table(path, tuple(headers), tuple(data), delimiter[:1], notes=(note,)))

    def clean_cells(table: Table) -> int:
        return sum(_has_number(Row(0, (cell,))) and " " not in cell for cell in table.rows[0].cells)

    return max(tables, key=clean_cells, default=None)
