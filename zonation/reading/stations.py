"""The station table: which sites there are, and what was measured at each."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from zonation.errors import InputError
from zonation.reading.columns import HERTZ, METRES, METRES_PER_SECOND, POSITION, STATION, Column
from zonation.reading.positions import SAME_PLACE_M, Positions, distance_m
from zonation.reading.table import Row, Table, read_table

FILE = Column("file", "file files filepath path recording record filename فایل")
F0 = Column("f0_hz", "f0 fo فرکانسغالب فرکانستشدید فرکانس", HERTZ, (0.01, 200))
A0 = Column("a0", "a0 ao amplification بزرگنمایی دامنه", limits=(0.01, 1000))
VS30 = Column("vs30_m_s", "vs30", METRES_PER_SECOND, (20, 5000))
DEPTH = Column("bedrock_depth_m", "bedrock bedrockdepth depthtobedrock", METRES, (0.1, 20_000))
FINISHED_VALUES = (
    F0,
    A0,
    VS30,
    DEPTH,
    Column("f0_sigma_ln", "f0sigmaln", limits=(0, 3)),
    Column("vs30_sigma_ln", "vs30sigmaln", limits=(0, 3)),
)
STATION_COLUMNS = (STATION, *POSITION, FILE, *FINISHED_VALUES)


@dataclass(frozen=True)
class Entry:
    """One row: a recording, finished values by column name, or both, and what is wrong in it."""

    row: int
    file: str
    values: Mapping[str, float]
    problems: tuple[str, ...]


@dataclass(frozen=True)
class Site:
    """The rows that share an id and a position. ``position`` is longitude and latitude."""

    name: str
    position: tuple[float, float] | None
    entries: list[Entry] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class StationTable:
    path: Path
    sites: tuple[Site, ...]
    notes: tuple[str, ...]


def read_stations(
    path: Path,
    *,
    crs: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> StationTable:
    """Read a station table. A bad row spoils only its own station."""
    table = read_table(path, STATION_COLUMNS, chosen=columns, encoding=encoding)
    positions = Positions(table, crs)
    table.require(STATION)
    notes = [*table.notes, *_check_measurements(table)]

    places: dict[str, list[Site]] = {}
    for row in table.rows:
        name = table.text(row, STATION) or f"row {row.number}"
        position, entry = _read_row(table, positions, row)
        _site_at(places.setdefault(name, []), name, position, row).entries.append(entry)
    sites = [site for namesakes in places.values() for site in namesakes]
    return StationTable(path, tuple(sorted(sites, key=lambda s: s.entries[0].row)), tuple(notes))


def _check_measurements(table: Table) -> list[str]:
    """Refuse a table with nothing to map, and never pick among columns that could be meant."""
    notes = []
    for column in (F0, A0, VS30):
        similar = [
            header
            for header in table.headers
            if column.resembles(header)
            and header not in table.chosen.values()
            and all(known.rank(header) is None for known in STATION_COLUMNS)
        ]
        if similar and not table.has(column):
            question = (
                f"which column holds {column.name}: {' or '.join(map(repr, similar))}? Rename it, "
                f'or name it in the study file: columns = {{ {column.name} = "{similar[0]}" }}'
            )
            if column is not A0:
                raise InputError(f"{table.path}: {question}")
            notes.append(f"{table.path.name}: {question}")
    if not any(table.has(column) for column in (FILE, F0, A0, VS30, DEPTH)):
        raise InputError(
            f"{table.path}: nothing to map among the columns {', '.join(table.headers)}. "
            "Add 'file' for recordings, or f0_hz, a0 or vs30_m_s for finished values."
        )
    return notes


def _read_row(
    table: Table, positions: Positions, row: Row
) -> tuple[tuple[float, float] | None, Entry]:
    where = f"{table.path.name}, row {row.number}"
    try:
        table.check_shape(row)
        position = positions.of(row)
    except ValueError as error:
        return None, Entry(row.number, "", {}, (f"{where}: {error}",))

    values, problems = {}, []
    for column in FINISHED_VALUES:
        try:
            if (value := table.number(row, column)) is not None:
                values[column.name] = value
        except ValueError as error:
            problems.append(f"{where}, {error}")
    file = table.text(row, FILE)
    # Beside finished values, "recording" often just numbers the repeats.
    if values and file.isdigit():
        file = ""
    if not (file or values or problems):
        problems.append(f"{where}: it has neither a file nor a value. Fill one in")
    return position, Entry(row.number, file, values, tuple(problems))


def _site_at(
    namesakes: list[Site], name: str, position: tuple[float, float] | None, row: Row
) -> Site:
    """The site that a row repeats, or a new one. One id at two places makes two stations."""
    for site in namesakes:
        if position and site.position and distance_m(position, site.position) <= SAME_PLACE_M:
            return site
    site = Site(f"{name} (row {row.number})" if namesakes else name, position)
    if namesakes and position and (first := namesakes[0].position):
        site.notes.append(
            f"rows {namesakes[0].entries[0].row} and {row.number} share the id {name} and lie "
            f"{distance_m(position, first):.0f} m apart, so they were kept as two stations"
        )
    namesakes.append(site)
    return site
