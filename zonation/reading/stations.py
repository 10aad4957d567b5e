"""The station table: which sites there are, and what was measured at each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from zonation.errors import InputError
from zonation.reading.archive import read_headers
from zonation.reading.cells import Row, Table
from zonation.reading.columns import HERTZ, METRES, METRES_PER_SECOND, POSITION, STATION, Column
from zonation.reading.components import matching_code
from zonation.reading.files import find_files
from zonation.reading.inventory import Inventory
from zonation.reading.positions import SAME_PLACE_M, Positions, distance_m
from zonation.reading.profiles import Log, read_logs
from zonation.reading.table import read_table
from zonation.reading.waveforms import UnknownFormat

FILE = Column("file", "file files filepath path filename recording record فایل")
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
# Files with finished results for a station.
ATTACHMENTS = (
    Column("profile", "profile profilefile vsprofile"),
    Column("dispersion", "dispersion dispersionfile dispersioncurve"),
    Column("spac", "spac spacfile"),
)
STATION_COLUMNS = (STATION, *POSITION, FILE, *ATTACHMENTS, *FINISHED_VALUES)
# Two tables may round one site's position differently.
_SAME_SITE_M = 150.0


@dataclass(frozen=True)
class Entry:
    """One row: a recording, finished values and files by column name, and what is wrong in it.

    Its files are relative to its ``table``. A row of a borehole table stands for its whole ``log``.
    Without a table there is no ``file``, but a ``recording`` of the station with ``code``.
    """

    table: Path
    row: int
    file: str = ""
    values: Mapping[str, float] = field(default_factory=dict)
    attachments: Mapping[str, str] = field(default_factory=dict)
    log: Log | None = None
    problems: tuple[str, ...] = ()
    recording: tuple[Path, ...] = ()
    code: str = ""


@dataclass(frozen=True)
class Site:
    """The rows that share an id and a position. ``position`` is longitude and latitude."""

    name: str
    position: tuple[float, float] | None
    entries: list[Entry] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Roster:
    """The sites of a study, gathered from any number of tables. A bad row spoils only itself."""

    def __init__(self, inventory: Inventory | None = None) -> None:
        self._inventory = inventory
        self.sites: list[Site] = []
        self.tables: list[Path] = []
        self.notes: list[str] = []
        self._namesakes: dict[str, list[Site]] = {}

    def read_stations(
        self, path: Path, crs: str | None, columns: Mapping[str, str], encoding: str | None
    ) -> None:
        table = read_table(path, STATION_COLUMNS, chosen=columns, encoding=encoding)
        table.require(STATION)
        by_name = self._inventory and not any(map(table.has, POSITION))
        position_of = self._listed_position(table) if by_name else Positions(table, crs).of
        self.tables.append(path)
        self.notes += [*table.notes, *_check_measurements(table)]
        for row in table.rows:
            self.add(table.text(row, STATION), *_read_row(table, position_of, row))

    def _listed_position(self, table: Table) -> Callable[[Row], tuple[float, float]]:
        listed = self._inventory.positions if self._inventory else {}

        def position_of(row: Row) -> tuple[float, float]:
            if (code := matching_code(table.text(row, STATION), listed)) is None:
                raise ValueError("the StationXML has no such station. Add lon and lat")
            return listed[code]

        return position_of

    def read_headers(self, folder: Path) -> None:
        """A site for each station and position that the recordings in a folder name."""
        found: dict[tuple[str, tuple[float, float] | None], list[Path]] = {}
        for path in find_files(folder):
            try:
                traces = read_headers(path)
            except UnknownFormat:
                continue
            except InputError as error:
                self.add(path.name, None, Entry(folder, len(self.sites), problems=(str(error),)))
                continue
            for trace in map(self._inventory.located, traces) if self._inventory else traces:
                found.setdefault((trace.station, trace.position), []).append(path)
        if not any(position and abs(position[1]) <= 90 for _, position in found):
            raise InputError(
                f"{folder}: it holds no study.toml, and no recording with a position in its "
                f"header. Make a station table and a study with: zonation init {folder}"
            )
        for number, ((code, position), paths) in enumerate(found.items(), 1):
            entry = Entry(folder, number, recording=tuple(dict.fromkeys(paths)), code=code)
            if position is None or abs(position[1]) > 90:
                problem = f"{paths[0].name} has no position in its header. List it in a table"
                position, entry = None, Entry(folder, number, problems=(problem,))
            self.add(code or paths[0].stem, position, entry)

    def read_boreholes(
        self, path: Path, crs: str | None, columns: Mapping[str, str], encoding: str | None
    ) -> None:
        """A table with a row for each layer, and each borehole's position on its first."""
        logs = read_logs(path, columns, encoding)
        positions = Positions(logs[0].table, crs)
        self.tables.append(path)
        self.notes += logs[0].table.notes
        for log in logs:
            first = log.table.rows[0]
            try:
                self.add(log.name, positions.of(first), Entry(path, first.number, log=log))
            except ValueError as error:
                problem = f"{path.name}, row {first.number}: {error}"
                self.add(log.name, None, Entry(path, first.number, problems=(problem,)))

    def add(self, name: str, position: tuple[float, float] | None, entry: Entry) -> Site:
        """Join a row to the site that it repeats, or found one. One id at two places makes two."""
        name = name or f"row {entry.row}"
        namesakes = self._namesakes.setdefault(name, [])
        for site in namesakes:
            near_m = SAME_PLACE_M if site.entries[0].table == entry.table else _SAME_SITE_M
            if position and site.position and distance_m(position, site.position) <= near_m:
                site.entries.append(entry)
                return site
        site = Site(name, position, [entry])
        if namesakes:
            first, elsewhere = namesakes[0], namesakes[0].entries[0].table != entry.table
            where = f"{entry.table.stem} row {entry.row}" if elsewhere else f"row {entry.row}"
            site = Site(f"{name} ({where})", position, [entry])
            if position and first.position:
                site.notes.append(
                    f"{first.entries[0].table.name}, row {first.entries[0].row}, has the same id "
                    f"{distance_m(position, first.position):.0f} m away, so these are two stations"
                )
        namesakes.append(site)
        self.sites.append(site)
        return site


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
    if not any(table.has(column) for column in (FILE, F0, A0, VS30, DEPTH, *ATTACHMENTS)):
        raise InputError(
            f"{table.path}: nothing to map among the columns {', '.join(table.headers)}. "
            "Add 'file' for recordings, or f0_hz, a0 or vs30_m_s for finished values."
        )
    return notes


def _read_row(
    table: Table, position_of: Callable[[Row], tuple[float, float]], row: Row
) -> tuple[tuple[float, float] | None, Entry]:
    where = f"{table.path.name}, row {row.number}"
    try:
        table.check_shape(row)
        position = position_of(row)
    except ValueError as error:
        return None, Entry(table.path, row.number, problems=(f"{where}: {error}",))

    values, problems = {}, []
    for column in FINISHED_VALUES:
        try:
            if (value := table.number(row, column)) is not None:
                values[column.name] = value
        except ValueError as error:
            problems.append(f"{where}, {error}")
    file = table.text(row, FILE)
    # Beside a finished f0, "filename" or "recording" only says where that value came from.
    if F0.name in values and not table.names_exactly(FILE):
        file = ""
    attached = {c.name: table.text(row, c) for c in ATTACHMENTS if table.text(row, c)}
    if not (file or values or attached or problems):
        problems.append(f"{where}: it has neither a file nor a value. Fill one in")
    return position, Entry(table.path, row.number, file, values, attached, None, tuple(problems))
