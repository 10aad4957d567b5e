"""A table's positions, in degrees or in a stated CRS, as longitude and latitude."""

import math

from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from zonation.errors import InputError
from zonation.reading.cells import Row, Table
from zonation.reading.columns import LAT, LON, X, Y
from zonation.reading.numbers import parse_degrees

# Two GPS fixes of one site differ by up to this much.
SAME_PLACE_M = 20.0
_CRS_REMEDY = (
    'State the CRS with --crs, or with crs under [stations] in the study file: "EPSG:32639" is '
    "UTM zone 39 north"
)
# Nobody maps a city beyond these latitudes, but swapped columns land there.
_INHABITED_LATITUDES = (-80.0, 84.0)


def parse_crs(text: str) -> CRS:
    try:
        crs = CRS.from_user_input(text)
    except CRSError:
        raise InputError(
            f"'{text}' is not a known CRS. Give an EPSG code, such as EPSG:32639."
        ) from None
    if not (crs.is_projected or crs.is_geographic):
        raise InputError(f"'{text}' does not give positions on a map. Give a horizontal CRS.")
    return crs


class Positions:
    """Reads the position in each row of a table. Degrees win where it has both kinds."""

    def __init__(self, table: Table, crs: str | None) -> None:
        self._table = table
        self._in_degrees = table.has(LON, LAT) and not {"x", "y"} <= table.chosen.keys()
        if not self._in_degrees and not table.has(X, Y):
            raise InputError(
                f"{table.path}: no positions among the columns {', '.join(table.headers)}. "
                "Add 'lon' and 'lat', or 'x' and 'y' with a CRS."
            )
        if not self._in_degrees and crs is None:
            raise InputError(
                f"{table.path}: positions are x and y, and their CRS is unknown. {_CRS_REMEDY}; "
                "if they are degrees, name the columns lon and lat."
            )
        self._crs = parse_crs(crs) if crs else None
        self._to_degrees = Transformer.from_crs(self._crs or 4326, 4326, always_xy=True)

    def of(self, row: Row) -> tuple[float, float]:
        """Longitude and latitude. ValueError says what is wrong with a bad position."""
        if self._in_degrees:
            east = parse_degrees(self._table.text(row, LON), "EW")
            north = parse_degrees(self._table.text(row, LAT), "NS")
        else:
            east, north = self._table.number(row, X), self._table.number(row, Y)
        if east is None or north is None:
            raise ValueError("its position is missing. Fill in both coordinates")
        if east == north == 0:
            raise ValueError("its position is 0, 0, as a GPS gives without a fix. Correct it")
        in_metres = max(abs(east), abs(north)) > 360
        is_projected = self._crs is not None and self._crs.is_projected
        if in_metres and not is_projected:
            raise ValueError(
                f"its position {east:.10g}, {north:.10g} is not in degrees. {_CRS_REMEDY}"
            )
        if in_metres or not self._in_degrees:
            east, north = self._project(east, north)
        if not _INHABITED_LATITUDES[0] <= north <= _INHABITED_LATITUDES[1]:
            raise ValueError(
                f"its latitude is {north:g}. Latitude and longitude may be swapped: check them"
            )
        return (east if abs(east) <= 180 else east - math.copysign(360, east)), north

    def _project(self, x: float, y: float) -> tuple[float, float]:
        assert self._crs is not None
        lon, lat = self._to_degrees.transform(x, y)
        area = self._crs.area_of_use
        margin = 6.0
        outside = area is not None and (
            not area.south - margin <= lat <= area.north + margin
            or (area.west < area.east and not area.west - margin <= lon <= area.east + margin)
        )
        in_degrees = self._crs.is_projected and abs(x) <= 180 and abs(y) <= 90 and area is not None
        if outside or in_degrees or not math.isfinite(lon):
            raise ValueError(
                f"its position {x:.10g}, {y:.10g} does not fit {self._crs.name}. "
                "Check the CRS, and that x and y are not swapped"
            )
        return lon, lat


def distance_m(first: tuple[float, float], second: tuple[float, float]) -> float:
    """Distance between two nearby positions in degrees, good enough to tell places apart."""
    east = ((first[0] - second[0] + 180) % 360 - 180) * math.cos(math.radians(first[1]))
    return 111_195 * math.hypot(east, first[1] - second[1])
