"""The study file's contents. docs/study.md describes each key."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from zonation.errors import suggestion
from zonation.hvsr.settings import HVChoices, HVSettings
from zonation.reading.stations import STATION_COLUMNS
from zonation.report.language import LanguageCode
from zonation.sites.schemes import BUILT_IN, Scheme
from zonation.values import Positive, Settings

FORMAT_VERSION = 1


class StationSettings(Settings):
    table: str
    crs: str | None = None
    encoding: str | None = None
    columns: dict[str, str] = {}

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, columns: dict[str, str]) -> dict[str, str]:
        known = [column.name for column in STATION_COLUMNS]
        for name in columns.keys() - known:
            raise ValueError(f"unknown key '{name}'. {suggestion(name, known)}")
        return columns


class RecordingOverride(HVChoices):
    drop: bool = False
    f0_hz: Positive | None = None

    def hv_changes(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True, include=set(HVChoices.model_fields))


class StationOverride(RecordingOverride):
    recordings: dict[int, RecordingOverride] = {}


class SiteSettings(Settings):
    depth_law: Literal["ibs-von-seht-1999", "parolai-2002"] = "ibs-von-seht-1999"
    calibrate: bool = True
    schemes: tuple[Scheme, ...] = ()

    @field_validator("schemes")
    @classmethod
    def _distinct_names(cls, schemes: tuple[Scheme, ...]) -> tuple[Scheme, ...]:
        names = [*BUILT_IN, *(scheme.name for scheme in schemes)]
        for name in names:
            if names.count(name) > 1 or name.endswith(("_probability", "_source")):
                raise ValueError(f"the name '{name}' is taken. Give the scheme another.")
        return schemes

    @property
    def all_schemes(self) -> tuple[Scheme, ...]:
        return (*BUILT_IN.values(), *self.schemes)


class CovariateSettings(Settings):
    """A raster, or with ``field`` a layer of polygons."""

    file: str
    field: str | None = None


class SurfaceSettings(Settings):
    method: Literal["kriging", "idw"] = "kriging"
    crs: str | None = None
    cell_m: Positive | None = None
    max_distance_m: Positive | None = None
    boundary: str | None = None
    covariates: tuple[CovariateSettings, ...] = ()
    robust: bool = True
    idw_power: float = Field(2.0, gt=0, le=8)

    @model_validator(mode="after")
    def _covariates_need_kriging(self) -> Self:
        if self.covariates and self.method == "idw":
            raise ValueError('inverse distance cannot use covariates. Set method = "kriging".')
        return self


class StudySettings(Settings):
    format_version: int
    name: str = ""
    simulated: bool = False
    language: LanguageCode = "en"
    seed: int = Field(0, ge=0)
    stations: StationSettings
    hv: HVSettings = HVSettings()
    sites: SiteSettings = SiteSettings()
    surfaces: SurfaceSettings = SurfaceSettings()
    overrides: dict[str, StationOverride] = {}

    @field_validator("stations", mode="before")
    @classmethod
    def _a_path_will_do(cls, given: Any) -> Any:
        return {"table": given} if isinstance(given, str) else given
