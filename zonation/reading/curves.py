"""Finished curves: dispersion, H/V and SPAC coefficients."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from zonation.curves import DispersionCurve, Ring, SpacCurve
from zonation.errors import InputError
from zonation.hvsr.curve import HVCurve
from zonation.reading import geopsy, sheets
from zonation.reading.cells import Table
from zonation.reading.columns import HERTZ, METRES, METRES_PER_SECOND, SECONDS, Column
from zonation.reading.files import read_bytes
from zonation.reading.table import read_table
from zonation.reading.text import decode
from zonation.values import Floats

_SECONDS_PER_METRE = {"sm": 1.0, "spm": 1.0, "skm": 1e-3, "msm": 1e-3}
_NOT_NEGATIVE = (0.0, np.inf)
FREQUENCY = Column("frequency_hz", "frequency freq f فرکانس بسامد", HERTZ, (0, 1e4))
PERIOD = Column("period_s", "period t دورهتناوب پریود", SECONDS, (0, 1e4))
_VELOCITY = Column(
    "velocity_m_s",
    "velocity phasevelocity groupvelocity phase group vel c v vr vph سرعت سرعتفاز",
    METRES_PER_SECOND,
    _NOT_NEGATIVE,
)
_SLOWNESS = Column("slowness_s_m", "slowness slow p کندی", _SECONDS_PER_METRE, _NOT_NEGATIVE)
_SIGMA = Column(
    "sigma_m_s",
    "sigma std stddev sd error err uncertainty velstd velocitystd velocitystddev velocitysigma",
    METRES_PER_SECOND | _SECONDS_PER_METRE,
    _NOT_NEGATIVE,
)
_LABELS = Column("wave", "wave"), Column("mode", "mode"), Column("kind", "kind")
_HV = Column("hv", "hv hvsr hvratio average mean amplitude", limits=_NOT_NEGATIVE)
_HV_SIGMA = Column("sigma_ln", "sigmaln", limits=_NOT_NEGATIVE)
_COEFFICIENT = Column("coefficient", "coefficient spac rho autocorr", limits=(-1.1, 1.1))
_INNER = Column("r_min_m", "rmin inner radius distance r", METRES, (0.01, 1e6))
_OUTER = Column("r_max_m", "rmax outer", METRES, (0.01, 1e6))
_DISTANCES = Column("distances_m", "distances")
_USUAL_SPAC_SIGMA = 0.05
_GROUND_M_S = (20.0, 10_000.0)


def _frequency(table: Table) -> Floats:
    if table.has(PERIOD) and not table.has(FREQUENCY):
        period = table.floats(PERIOD)
        return 1 / np.where(period > 0, period, np.nan)
    table.require(FREQUENCY)
    return table.floats(FREQUENCY)


def read_dispersion(path: str | Path, notes: list[str] | None = None) -> list[DispersionCurve]:
    """The curves in a table, in gpdc's output or in a Dinver target. Zero means no value.

    ``notes`` gains a line for each thing that had to be assumed.
    """
    path, notes = Path(path), [] if notes is None else notes
    content = read_bytes(path)
    if geopsy.is_target(content):
        curves = geopsy.read_target(content, path)
    elif not sheets.recognises(content) and geopsy.is_computed_dispersion(
        text := decode(content, path)[0]
    ):
        curves = geopsy.read_computed_dispersion(text, path)
    else:
        curves = _dispersion_table(path, notes)
    curves = [curve for curve in curves if len(curve.frequency_hz)]
    if not curves:
        raise InputError(f"{path}: it holds no dispersion points. Check that it is the right file.")
    for curve in curves:
        low, high = curve.velocity_m_s.min(), curve.velocity_m_s.max()
        if low < _GROUND_M_S[0] or high > _GROUND_M_S[1]:
            raise InputError(
                f"{path}: its velocities run from {low:.3g} to {high:.3g} m/s, which no ground "
                "has. Put the unit in the header, as velocity_km_s or slowness_s_m."
            )
    return curves


def _dispersion_table(path: Path, notes: list[str]) -> list[DispersionCurve]:
    expected = (FREQUENCY, PERIOD, _VELOCITY, _SLOWNESS, _SIGMA)
    bare = {2: ("frequency", "value"), 3: ("frequency", "value", "sigma")}
    table = read_table(path, expected, headerless=bare)
    if table.headers in bare.values():
        table = _name_bare_columns(table)
        notes.append(f"{path.name} has no header, and was read as {', '.join(table.headers)}")
    frequency, scatter = _frequency(table), table.floats(_SIGMA)
    value = _VELOCITY if table.has(_VELOCITY) or not table.has(_SLOWNESS) else _SLOWNESS
    table.require(value)
    header = table.headers[table.index(value) or 0]
    values = table.floats(value)
    values[values == 0] = np.nan
    if (
        value is _SLOWNESS
        and np.nanmin(scatter, initial=1) >= 1 > np.nanmax(values, initial=0)
        and (np.nanmax(scatter, initial=1) < 2)
    ):
        relative = np.log(scatter)
    else:
        # A scatter without a unit of its own is in the value's.
        has_unit = table.has(_SIGMA) and _SIGMA.names_unit(table.headers[table.index(_SIGMA) or 0])
        relative = scatter * (1 if has_unit else value.factor(header)) / values
    velocity = values if value is _VELOCITY else 1 / values

    groups: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for place, row in enumerate(table.rows):
        wave, mode, kind = (table.text(row, column).lower() for column in _LABELS)
        wave, kind = wave or "rayleigh", kind or ("group" if "group" in header.lower() else "phase")
        if (
            wave not in ("rayleigh", "love")
            or kind not in ("phase", "group")
            or (mode and not (mode.isdecimal() and int(mode) < 50))
        ):
            raise InputError(
                f"{path}, row {row.number}: wave is rayleigh or love, kind is phase or group, and "
                "mode counts from 0. Correct the row."
            )
        if frequency[place] > 0 and velocity[place] > 0:
            groups[wave, int(mode or 0), kind].append(place)
    sigma = relative * velocity if table.has(_SIGMA) else None
    curves = []
    for labels, places in groups.items():
        order = sorted(places, key=lambda place: frequency[place])
        scatter_m_s = None if sigma is None else sigma[order]
        curves.append(DispersionCurve(frequency[order], velocity[order], scatter_m_s, *labels))
    return curves


def _name_bare_columns(table: Table) -> Table:
    """Velocities in m/s and slownesses in s/m are unmistakable; other units are not."""
    first, second = (table.floats(Column(name, name)) for name in table.headers[:2])
    present = (first > 0) & (second > 0)
    first, second = first[present], second[present]
    typical = np.median(second) if len(second) else 100
    is_slowness = typical < 1 / _GROUND_M_S[0]
    is_clear = is_slowness or typical > _GROUND_M_S[0]
    if is_clear and len(first) > 2:
        velocity = 1 / second if is_slowness else second
        is_clear = velocity[first.argmax()] < 1.1 * velocity[first.argmin()]
    if not is_clear:
        raise InputError(
            f"{table.path}: without a header, its columns could be frequency or period, and km/s "
            "or s/km. Add a first line such as: frequency_hz velocity_km_s"
        )
    headers = ("frequency_hz", "slowness_s_m" if is_slowness else "velocity_m_s", "sigma")
    return Table(table.path, headers[: len(table.headers)], table.rows, table.delimiter)


def read_hv_curve(path: str | Path) -> HVCurve:
    """A Geopsy ``.hv`` file, or a table of frequency and H/V."""
    path = Path(path)
    if geopsy.is_hv(content := read_bytes(path)):
        return geopsy.read_hv(content, path)[0]
    bare = {2: ("frequency_hz", "hv"), 3: ("frequency_hz", "hv", "other")}
    table = read_table(path, (FREQUENCY, PERIOD, _HV, _HV_SIGMA), headerless=bare)
    table.require(_HV)
    rows = np.array([_frequency(table), table.floats(_HV), table.floats(_HV_SIGMA)])
    rows = rows[:, (rows[:2] > 0).all(axis=0)]
    frequency, hv, sigma_ln = rows[:, np.unique(rows[0], return_index=True)[1]]
    if len(frequency) < 10:
        raise InputError(f"{path}: the curve has only {len(frequency)} points. Give at least 10.")
    # A finished curve is taken at its word, as if from an ordinary half-hour recording.
    return HVCurve(frequency, hv, np.nan_to_num(sigma_ln), windows=30, window_s=60.0)


def read_spac(path: str | Path) -> list[SpacCurve]:
    """A table of frequency, coefficient and ring, such as ``zonation array`` writes."""
    path = Path(path)
    table = read_table(path, (FREQUENCY, PERIOD, _COEFFICIENT, _SIGMA, _INNER, _OUTER))
    table.require(_COEFFICIENT, _INNER)
    values = np.array([_frequency(table), table.floats(_COEFFICIENT), table.floats(_SIGMA)])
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
