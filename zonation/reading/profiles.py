"""Layered models, and boreholes with velocities or SPT blow counts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from zonation.earth.borehole import MOST_BLOWS, Borehole, vs_from_spt
from zonation.earth.profile import Profile, usual_density
from zonation.errors import InputError
from zonation.reading import geopsy, sheets
from zonation.reading.cells import Row, Table
from zonation.reading.columns import METRES, METRES_PER_SECOND, POSITION, STATION, Column
from zonation.reading.files import read_bytes
from zonation.reading.table import read_table
from zonation.reading.text import decode
from zonation.values import Floats

_DEPTHS = (0.0, 1e6)
_DENSITY_UNITS = {"kgm3": 1.0, "kgm³": 1.0} | dict.fromkeys(("gcm3", "gcm³", "gcc", "tm3"), 1000.0)
_THICKNESS = Column("thickness_m", "thickness thk h ضخامت", METRES, _DEPTHS)
_TOP = Column("top_m", "top from depthtop topdepth depthfrom از", METRES, _DEPTHS)
_BOTTOM = Column("bottom_m", "bottom to depthbottom bottomdepth depthto تا", METRES, _DEPTHS)
_DEPTH = Column("depth_m", "depth z عمق", METRES, _DEPTHS)
_VS = Column("vs_m_s", "vs svelocity سرعتموجبرشی", METRES_PER_SECOND, (10, 6000))
_VP = Column("vp_m_s", "vp pvelocity", METRES_PER_SECOND, (20, 14_000))
_DENSITY = Column("density_kg_m3", "density rho چگالی", _DENSITY_UNITS, (500, 6000))
_BLOWS = Column("spt_n", "spt sptn nspt n nvalue n60 blows", limits=(0, MOST_BLOWS - 0.5))
_Q = Column("qs", "qs", limits=(1, 1e9)), Column("qp", "qp", limits=(1, 1e9))
BOREHOLE = replace(STATION, spellings=f"borehole bh گمانه {STATION.spellings} model")
LOG_COLUMNS = (BOREHOLE, *POSITION, _THICKNESS, _TOP, _BOTTOM, _DEPTH, _VS, _VP, _DENSITY, _BLOWS)
_USUAL_VP_OVER_VS = 2.0


@dataclass(frozen=True)
class Log:
    """The rows of one borehole, in a table that may hold many."""

    name: str
    table: Table

    def borehole(self) -> Borehole:
        try:
            return _borehole(self.table)
        except InputError as error:
            cause = str(error).removeprefix(str(self.table.path)).lstrip(",: ")
            named = f", borehole {self.name}" if self.name else ""
            raise InputError(f"{self.table.path}{named}: {cause}") from None


def read_model(path: str | Path) -> Profile:
    """Geopsy's model text, or a table of thickness, Vp, Vs and density down to the half-space."""
    path = Path(path)
    content = read_bytes(path)
    try:
        if not sheets.recognises(content) and geopsy.is_model(text := decode(content, path)[0]):
            return geopsy.read_model(text, path)
        needed = (_THICKNESS, _VP, _VS, _DENSITY)
        table = read_table(path, (*needed, *_Q), headerless={4: [c.name for c in needed]})
        table.require(*needed)
        q = [table.floats(column) if table.has(column) else None for column in _Q]
        thickness, vp, vs, density = (table.floats(column) for column in needed)
        return Profile(thickness, vp, vs, density, *q)
    except InputError as error:
        named = str(error) if str(error).startswith(str(path)) else f"{path}: {error}"
        raise InputError(named) from None


def read_logs(
    path: Path, chosen: Mapping[str, str] | None = None, encoding: str | None = None
) -> list[Log]:
    """Each borehole in a table. An id left blank continues the borehole above."""
    table = read_table(path, LOG_COLUMNS, chosen=chosen, encoding=encoding)
    rows: dict[str, list[Row]] = {}
    name = ""
    for row in table.rows:
        name = table.text(row, BOREHOLE) or name
        rows.setdefault(name, []).append(row)
    return [Log(name, table.with_rows(own)) for name, own in rows.items()]


def read_borehole(path: str | Path, name: str = "") -> Borehole:
    """A velocity log, an SPT log or a layered model. ``name`` picks among several in one table."""
    path = Path(path)
    content = read_bytes(path)
    if not sheets.recognises(content) and geopsy.is_model(decode(content, path)[0]):
        return Borehole(read_model(path), np.inf)
    logs = read_logs(path)
    for log in logs:
        if len(logs) == 1 or log.name == name:
            return log.borehole()
    listed = ", ".join(log.name for log in logs[:8])
    raise InputError(
        f"{path}: it holds {len(logs)} boreholes ({listed}), and none is called '{name}'. "
        "Give one borehole's rows, or use the station's name as its id."
    )


def _borehole(table: Table) -> Borehole:
    if not (table.has(_VS) or table.has(_BLOWS)):
        raise InputError("it has neither a column vs_m_s nor spt_n. Add one.")
    vs, by_blows = table.floats(_VS), vs_from_spt(table.floats(_BLOWS))
    order, top, bottom = _intervals(table, np.where(np.isnan(vs), by_blows, vs))
    from_spt = bool(np.isnan(vs[order]).any())
    vs = np.where(np.isnan(vs), by_blows, vs)[order]
    numbers = [table.rows[place].number for place in order]
    for place in np.flatnonzero(np.isnan(vs)):
        raise InputError(f"row {numbers[place]} has no velocity and no blow count. Fill one in.")
    for place in np.flatnonzero(~(np.abs(top - np.append(0, bottom[:-1])) < 0.011)):
        above = bottom[place - 1] if place else 0
        raise InputError(
            f"row {numbers[place]} starts at {top[place]:g} m, and the ground above it ends at "
            f"{above:g} m. Make the layers meet, from the surface down."
        )
    vp, density = table.floats(_VP)[order], table.floats(_DENSITY)[order]
    profile = Profile(
        (bottom - top)[:-1],
        np.where(np.isnan(vp), _USUAL_VP_OVER_VS * vs, vp),
        vs,
        np.where(np.isnan(density), usual_density(vs), density),
    )
    return Borehole(profile, float(bottom[-1]), from_spt)


def _intervals(table: Table, vs: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """The rows that are layers, from the surface down, with their tops and bottoms."""
    top, bottom, depth = (table.floats(column) for column in (_TOP, _BOTTOM, _DEPTH))
    if table.has(_DEPTH) and not (table.has(_TOP) or table.has(_BOTTOM)):
        # A depth is a layer's bottom, unless the log opens at 0 m with a velocity of its own.
        first = np.argsort(depth, kind="stable")[:2]
        opens_at_top = depth[first[0]] == 0 and (len(first) < 2 or np.ptp(vs[first]) > 0)
        top, bottom = (depth, bottom) if opens_at_top else (top, depth)
    elif table.has(_THICKNESS) and not (table.has(_TOP) or table.has(_BOTTOM)):
        thickness = table.floats(_THICKNESS)
        bottom = np.cumsum(thickness)
        bottom[-1] = bottom[-1] if thickness[-1] > 0 else np.inf
    if np.isnan(top).all() and np.isnan(bottom).all():
        raise InputError("it gives no depths. Add top_m and bottom_m, thickness_m or depth_m.")

    order = np.argsort(bottom if np.isnan(top).all() else top, kind="stable")
    top, bottom = top[order], bottom[order]
    if np.isnan(top).all():
        top = np.append(0, bottom[:-1])
    bottom = np.where(np.isnan(bottom), np.append(top[1:], np.inf), bottom)
    thick = ~(bottom == top)
    if not thick.any():
        raise InputError("its layers have no thickness. Check the depths.")
    return order[thick], top[thick], bottom[thick]
