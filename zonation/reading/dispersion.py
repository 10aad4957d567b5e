"""Finished dispersion curves: tables, gpdc's output and Dinver's targets."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from zonation.curves import DispersionCurve
from zonation.errors import InputError
from zonation.reading import geopsy, sheets
from zonation.reading.cells import Table
from zonation.reading.columns import METRES_PER_SECOND, Column
from zonation.reading.curves import FREQUENCY, NOT_NEGATIVE, PERIOD, SIGMA, frequencies
from zonation.reading.files import read_bytes
from zonation.reading.table import read_table
from zonation.reading.text import decode

_SECONDS_PER_METRE = {"sm": 1.0, "spm": 1.0, "skm": 1e-3, "msm": 1e-3}
_VELOCITY = Column(
    "velocity_m_s",
    "velocity phasevelocity groupvelocity phase group vel c v vr vph سرعت سرعتفاز",
    METRES_PER_SECOND,
    NOT_NEGATIVE,
)
_SLOWNESS = Column("slowness_s_m", "slowness slow p کندی", _SECONDS_PER_METRE, NOT_NEGATIVE)
_SIGMA = replace(SIGMA, units=METRES_PER_SECOND | _SECONDS_PER_METRE)
_LABELS = Column("wave", "wave"), Column("mode", "mode"), Column("kind", "kind")
_GROUND_M_S = (20.0, 10_000.0)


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
    frequency, scatter = frequencies(table), table.floats(_SIGMA)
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
