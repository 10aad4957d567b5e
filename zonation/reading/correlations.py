"""Finished correlations: SAC, or columns of lag and amplitude."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from zonation.errors import InputError
from zonation.noise import correlation
from zonation.noise.correlation import SUBSTACKS, Correlation
from zonation.reading.columns import SECONDS, Column
from zonation.reading.files import read_bytes
from zonation.reading.formats import sac
from zonation.reading.table import read_table
from zonation.reading.text import decode
from zonation.values import Floats

_LAG = Column("lag_s", "lag time t", SECONDS)
_AMPLITUDE = Column("amplitude", "amplitude amp value ccf correlation")


def read_correlation(path: str | Path, distance_km: float | None = None) -> Correlation:
    """A correlation, with any substacks that lie beside it. ``distance_km`` overrules its own."""
    path = Path(path)
    content = read_bytes(path)
    found = _from_sac(content, path) if sac.recognises(content) else _from_text(content, path)
    by_path = found.path.distance_km if found.path else None
    found = replace(found, distance_km=distance_km or by_path or found.distance_km)
    beside = path.parent / SUBSTACKS / f"{path.stem}.npy"
    if not beside.is_file():
        return found
    try:
        substacks = np.load(beside, allow_pickle=False).reshape(-1, len(found.samples))
    except (ValueError, OSError, EOFError) as error:
        raise InputError(
            f"{beside}: these are not the substacks of {path.name}. Remove it."
        ) from error
    return replace(found, substacks=substacks)


def _from_sac(content: bytes, path: Path) -> Correlation:
    (trace,), header = sac.read(content, path), sac.parse_header(content, path)
    ends = (header.evlo, header.evla), (header.stlo, header.stla)
    on_globe = all(None not in end and abs(end[1]) <= 90 and end != (0, 0) for end in ends)
    component = trace.channel.upper()
    if not re.fullmatch("[ZRTNE]{2}", component):
        in_name = re.search(r"(?<![A-Z])(ZZ|RR|TT)(?![A-Z])", path.stem.upper())
        component = in_name[1] if in_name else component[-1:] * 2
    return Correlation(
        np.asarray(trace.samples, float),
        trace.sampling_rate_hz,
        first_lag_s=(header.b or 0.0) - (header.o or 0.0),
        distance_km=header.dist,
        path=correlation.Path(*ends) if on_globe else None,
        stations=(header.kevnm or "", trace.station),
        component=component,
    )


def _from_text(content: bytes, path: Path) -> Correlation:
    if (rows := _three_columns(decode(content, path)[0])) is not None and rows[2, 0] == 0:
        # EGFAnalysis: each station's lon and lat, then the lag and the two directions.
        lag, forward, backward = rows[2:].T
        ends = correlation.Path(*(tuple(row[:2].tolist()) for row in rows[:2]))
        both = np.concatenate([backward[:0:-1], forward])
        return Correlation(both, _rate_hz(lag, path), -lag[-1], path=ends)
    table = read_table(path, (_LAG, _AMPLITUDE), headerless={2: (_LAG.name, _AMPLITUDE.name)})
    table.require(_LAG, _AMPLITUDE)
    lag, samples = (np.array(table.numbers(column), float) for column in (_LAG, _AMPLITUDE))
    order = np.argsort(lag)
    return Correlation(samples[order], _rate_hz(lag[order], path), float(lag[order[0]]))


def _three_columns(text: str) -> Floats | None:
    try:
        lines = [line.split() for line in text.splitlines() if line.strip()]
        rows = np.array([[*line, "0"][:3] for line in lines[:2]] + lines[2:], float)
    except ValueError:
        return None
    return rows if rows.ndim == 2 and rows.shape[1] == 3 and len(rows) > 4 else None


def _rate_hz(lag: Floats, path: Path) -> float:
    step = (lag[-1] - lag[0]) / max(len(lag) - 1, 1)
    if not step > 0 or not np.abs(np.diff(lag) - step).max() < 0.2 * step:
        raise InputError(f"{path}: its lags are not evenly spaced. Export every sample.")
    return float(1 / step)
