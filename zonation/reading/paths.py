"""Tables of path velocities."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from zonation.errors import with_causes
from zonation.noise import correlation
from zonation.reading.cells import Row, Table
from zonation.reading.columns import METRES_PER_SECOND, SECONDS, Column
from zonation.reading.components import matching_code
from zonation.reading.network_positions import read_positions
from zonation.reading.numbers import parse_degrees
from zonation.reading.table import read_table
from zonation.tomography.rays import Paths
from zonation.values import Position

# Paths by wave, which may be unnamed, and by period.
PathSets = dict[tuple[str, float], Paths]

_KM_S = {unit: factor / 1000 for unit, factor in METRES_PER_SECOND.items()}
_ENDS = tuple(
    Column(f"{short}{end}", f"{short}{end} {long}{end} {role}{short} {short}{letter}")
    for end, role, letter in ((1, "source", "a"), (2, "receiver", "b"))
    for short, long in (("lon", "longitude"), ("lat", "latitude"))
)
_NAMES = Column("station1", "station1 sta1"), Column("station2", "station2 sta2")
_PERIOD = Column("period_s", "period t", SECONDS, (1e-3, 1e4))
_VELOCITY = Column(
    "velocity_km_s", "velocity groupvelocity group phasevelocity vel u v", _KM_S, (0.02, 15)
)
_SIGMA = Column("sigma_km_s", "sigma error std sd", _KM_S, (0, 15))
_DISTANCE = Column("distance_km", "distance dist", {"km": 1.0, "m": 1e-3})
_WAVE, _REJECTED = Column("wave", "wave"), Column("rejected", "rejected")
_NAMED_HEADERS = ("station1", "station2", "period_s", "velocity_km_s", "sigma_km_s", "distance_km")


def read_paths(path: Path, stations: Path | None, skipped: list[str], notes: list[str]) -> PathSets:
    """Paths by their ends' positions, or by the names in a table of ``stations``."""
    columns = (*_ENDS, *_NAMES, _PERIOD, _VELOCITY, _SIGMA)
    table = read_table(path, columns, headerless={6: _NAMED_HEADERS} if stations else None)
    notes += table.notes
    positions = read_positions(stations, notes) if stations else None
    table.require(*(_NAMES if positions else _ENDS), _PERIOD, _VELOCITY)
    rows: dict[tuple[str, float], list[list[float | None]]] = defaultdict(list)
    for row in table.rows:
        if table.text(row, _REJECTED):
            continue
        try:
            table.check_shape(row)
            ends = _named_ends(table, row, positions) if positions else _ends(table, row)
            period, velocity = table.number(row, _PERIOD), table.number(row, _VELOCITY)
            if period is None or velocity is None:
                raise ValueError("its period or velocity is missing")
            if ends[:2] == ends[2:]:
                raise ValueError("its two ends are at one place")
            wave = table.text(row, _WAVE).lower()
            if wave not in ("", "rayleigh", "love"):
                raise ValueError(f"its wave is '{wave}', and not rayleigh or love")
            rows[wave, period].append([*ends, velocity, table.number(row, _SIGMA)])
        except ValueError as error:
            skipped.append(f"{path.name}, row {row.number}: {error}")
    if not rows:
        raise with_causes(f"{path}: none of its paths can be used.", skipped)
    arrays = {key: np.array(values, float) for key, values in sorted(rows.items())}
    return {key: Paths(a[:, :4], a[:, 4], a[:, 5]) for key, a in arrays.items()}


def _ends(table: Table, row: Row) -> list[float]:
    cells = zip(_ENDS, ("EW", "NS") * 2, strict=True)
    ends = [parse_degrees(table.text(row, column), letters) for column, letters in cells]
    known = [value for value in ends if value is not None]
    if len(known) < 4 or [0, 0] in (known[:2], known[2:]):
        raise ValueError("an end's position is missing")
    if max(abs(known[1]), abs(known[3])) > 90 or max(map(abs, known)) > 360:
        raise ValueError("a position is not on the globe. Latitude and longitude may be swapped")
    return known


def _named_ends(table: Table, row: Row, positions: dict[str, Position]) -> list[float]:
    ends = []
    for name in (table.text(row, column) for column in _NAMES):
        code = name if name in positions else matching_code(name, positions)
        if code is None:
            raise ValueError(f"the station table has no '{name}'")
        ends.append(positions[code])
    stated, actual = table.number(row, _DISTANCE), correlation.Path(*ends).distance_km
    if stated and abs(stated - actual) > 0.05 * actual + 0.1:
        raise ValueError(
            f"its distance is {stated:.4g} km, but its stations lie {actual:.4g} km apart. "
            "Check their latitudes and longitudes"
        )
    return [*ends[0], *ends[1]]
