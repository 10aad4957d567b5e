"""Finished H/V and SPAC curves, and the columns that every curve has."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from zonation.curves import Ring, SpacCurve
from zonation.errors import InputError
from zonation.hvsr.curve import HVCurve
from zonation.reading import geopsy
from zonation.reading.cells import Table
from zonation.reading.columns import HERTZ, METRES, SECONDS, Column
from zonation.reading.files import read_bytes
from zonation.reading.table import read_table
from zonation.values import Floats

NOT_NEGATIVE = (0.0, np.inf)
FREQUENCY = Column("frequency_hz", "frequency freq f فرکانس بسامد", HERTZ, (0, 1e4))
PERIOD = Column("period_s", "period t دورهتناوب پریود", SECONDS, (0, 1e4))
SIGMA = Column(
    "sigma_m_s",
    "sigma std stddev sd error err uncertainty velstd velocitystd velocitystddev velocitysigma",
    limits=NOT_NEGATIVE,
)
_HV = Column("hv", "hv hvsr hvratio average mean amplitude", limits=NOT_NEGATIVE)
_HV_SIGMA = Column("sigma_ln", "sigmaln", limits=NOT_NEGATIVE)
_COEFFICIENT = Column("coefficient", "coefficient spac rho autocorr", limits=(-1.1, 1.1))
_INNER = Column("r_min_m", "rmin inner radius distance r", METRES, (0.01, 1e6))
_OUTER = Column("r_max_m", "rmax outer", METRES, (0.01, 1e6))
_DISTANCES = Column("distances_m", "distances")
_USUAL_SPAC_SIGMA = 0.05


def frequencies(table: Table) -> Floats:
    if table.has(PERIOD) and not table.has(FREQUENCY):
        period = table.floats(PERIOD)
        return 1 / np.where(period > 0, period, np.nan)
    table.require(FREQUENCY)
    return table.floats(FREQUENCY)


def read_hv_curve(path: str | Path) -> HVCurve:
    """A Geopsy ``.hv`` file, or a table of frequency and H/V."""
    path = Path(path)
    if geopsy.is_hv(content := read_bytes(path)):
        return geopsy.read_hv(content, path)[0]
    bare = {2: ("frequency_hz", "hv"), 3: ("frequency_hz", "hv", "other")}
    table = read_table(path, (FREQUENCY, PERIOD, _HV, _HV_SIGMA), headerless=bare)
    table.require(_HV)
    rows = np.array([frequencies(table), table.floats(_HV), table.floats(_HV_SIGMA)])
    rows = rows[:, (rows[:2] > 0).all(axis=0)]
    frequency, hv, sigma_ln = rows[:, np.unique(rows[0], return_index=True)[1]]
    if len(frequency) < 10:
        raise InputError(f"{path}: the curve has only {len(frequency)} points. Give at least 10.")
    # A finished curve is taken at its word, as if from an ordinary half-hour recording.
    return HVCurve(frequency, hv, np.nan_to_num(sigma_ln), windows=30, window_s=60.0)


def read_spac(path: str | Path) -> list[SpacCurve]:
    """A table of frequency, coefficient and ring, such as ``zonation array`` writes."""
    path = Path(path)
    table = read_table(path, (FREQUENCY, PERIOD, _COEFFICIENT, SIGMA, _INNER, _OUTER))
    table.require(_COEFFICIENT, _INNER)
    values = np.array([frequencies(table), table.floats(_COEFFICIENT), table.floats(SIGMA)])
    values[2] = np.nan_to_num(values[2], nan=_USUAL_SPAC_SIGMA)
    rings: dict[Ring, list[int]] = defaultdict(list)
    radii = zip(table.rows, table.numbers(_INNER), table.numbers(_OUTER), strict=True)
    for place, (row, inner, outer) in enumerate(radii):
        try:
            distances = tuple(map(float, table.text(row, _DISTANCES).split()))
            if inner is None or (outer or inner) < inner or not all(0 < d < 1e6 for d in distances):
                raise ValueError
        except ValueError:
            raise InputError(
                f"{path}, row {row.number}: its ring needs r_min_m, no smaller r_max_m, and only "
                "numbers in distances_m. Correct the row."
            ) from None
        if values[0, place] > 0 and np.isfinite(values[1, place]):
            rings[Ring(inner, outer or inner, distances)].append(place)
    return [SpacCurve(ring, *values[:, places]) for ring, places in rings.items()]
