"""Where a network's stations are, from a table or a StationXML."""

from pathlib import Path
from typing import Any

from zonation.errors import InputError
from zonation.reading.columns import POSITION, STATION
from zonation.reading.inventory import Inventory, is_inventory
from zonation.reading.positions import Positions
from zonation.reading.table import read_table
from zonation.values import Position


def read_positions(path: Path, notes: list[str]) -> dict[str, Position]:
    """Stations' longitudes and latitudes, by name."""
    if is_inventory(path):
        return Inventory(path).positions
    bare = {5: ("station", "network", "lat", "lon", "elevation")}
    table = read_table(path, (STATION, *POSITION), headerless=bare)
    table.require(STATION)
    notes += table.notes
    positions = Positions(table, None)
    found: dict[str, Any] = {}
    for row in table.rows:
        name = table.text(row, STATION)
        try:
            table.check_shape(row)
            if found.setdefault(name, positions.of(row)) != positions.of(row):
                raise ValueError("it is listed twice, at two places. Remove one row")
        except ValueError as error:
            raise InputError(f"{path}, row {row.number} ({name}): {error}.") from None
    return found
