"""The one way in for tables: text, spreadsheets and GIS point layers, as rows of text."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from zonation.errors import InputError
from zonation.reading import sheets
from zonation.reading.cells import Row, Table
from zonation.reading.columns import Column, squeeze
from zonation.reading.files import read_bytes
from zonation.reading.text import decode, tidy

_DELIMITERS = (",", ";", "\t", "|", "،", "؛", " ")
_HEADER_WITHIN_ROWS = 300
_MOST_BYTES = 200 * 2**20
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|°|deg(rees?)?|hz|s|k?m(/s)?|ft(/s)?|-|", re.IGNORECASE)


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

    rows = [row for row in below if row.cells != header.cells and not row.is_comment]
    silenced = [str(row.number) for row in below if row.is_comment and _has_number(row)]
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
        data = [row for row in rows if not (row.is_comment or row.cells[0].startswith("%"))]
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
