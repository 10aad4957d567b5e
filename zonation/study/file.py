"""Opening a study: a ``study.toml``, or just a station table."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from zonation.errors import InputError, suggestion
from zonation.reading.files import read_bytes
from zonation.reading.stations import StationTable, read_stations
from zonation.reading.text import decode, tidy
from zonation.study.settings import FORMAT_VERSION, StationOverride, StationSettings, StudySettings

STUDY_FILE = "study.toml"


@dataclass(frozen=True)
class Study:
    """Settings, and the file that they came from. Their paths are relative to that file."""

    settings: StudySettings
    path: Path

    @property
    def title(self) -> str:
        return self.settings.name or self.path.resolve().parent.name or self.path.stem

    def locate(self, name: str) -> Path:
        return self.path.parent / name.replace("\\", "/")

    def override(self, station: str) -> StationOverride:
        by_name = {tidy(name): override for name, override in self.settings.overrides.items()}
        return by_name.get(station) or StationOverride()

    def read_stations(self) -> StationTable:
        """The station table, checked against the overrides that refer to it."""
        given = self.settings.stations
        table = read_stations(
            self.locate(given.table), crs=given.crs, columns=given.columns, encoding=given.encoding
        )
        rows = {site.name: len(site.entries) for site in table.sites}
        for name, override in self.settings.overrides.items():
            where = f"{self.path}: overrides.{name}"
            if tidy(name) not in rows:
                advice = suggestion(name, rows)
                raise InputError(f"{where}: {table.path.name} has no such station. {advice}")
            for number in override.recordings.keys() - range(1, rows[tidy(name)] + 1):
                raise InputError(
                    f"{where}: there is no recording {number}. Number the station's "
                    f"{rows[tidy(name)]} rows from 1."
                )
        return table


def load_study(path: str | Path, *, crs: str | None = None) -> Study:
    """Open a study file, the folder that holds one, or a station table with default settings.

    ``crs`` is that of the station table's x and y, and overrules the study file.
    """
    path = Path(path)
    if (path / STUDY_FILE).is_file():
        path = path / STUDY_FILE
    if path.suffix.lower() != ".toml":
        stations = StationSettings(table=path.name, crs=crs)
        return Study(StudySettings(format_version=FORMAT_VERSION, stations=stations), path)

    try:
        given = tomllib.loads(decode(read_bytes(path), path)[0])
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Text needs quotes, and Windows paths need "
            "'single quotes' or forward slashes."
        ) from None
    version = given.get("format_version")
    if version is not None and version != FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {version!r}, and this release of Zonation reads "
            f"{FORMAT_VERSION}. Upgrade Zonation if the study comes from a later one."
        )
    settings = StudySettings.checked(given, str(path))
    if crs:
        stations = settings.stations.model_copy(update={"crs": crs})
        settings = settings.model_copy(update={"stations": stations})
    return Study(settings, path)
