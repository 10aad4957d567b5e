"""A permanent network's files: which stations there are, where, and which files hold each day."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from zonation.errors import InputError
from zonation.reading.archive import Code, Piece, index_file
from zonation.reading.components import best_sensor, matching_code
from zonation.reading.inventory import Inventory, is_inventory
from zonation.reading.network_positions import read_positions
from zonation.reading.trace import Trace, unread
from zonation.reading.waveforms import UnknownFormat
from zonation.values import Position

# Windows last an hour, so the cost of each call to the decoder matters more than memory.
_PIECE_BYTES = 2**20


@dataclass(frozen=True)
class NetworkStation:
    """``channels`` are the vertical and the two horizontals, with None for any that is absent."""

    name: str
    position: Position | None
    channels: tuple[Code | None, Code | None, Code | None]
    rate_hz: float
    azimuths_deg: tuple[float, float] | None

    @property
    def letters(self) -> str:
        """The components that it can give, of Z, N, E and, given both horizontals, R and T."""
        present = "".join(letter for letter, code in zip("ZNE", self.channels, strict=True) if code)
        if not present.endswith("NE"):
            return present
        return present + "RT" if self.azimuths_deg else present.removesuffix("NE")


@dataclass(frozen=True)
class Network:
    """``pieces`` index each file. ``skipped`` says which could not be read."""

    stations: tuple[NetworkStation, ...]
    pieces: dict[Path, list[Piece]]
    metadata: tuple[Path, ...]
    skipped: tuple[str, ...]
    notes: tuple[str, ...]

    @cached_property
    def spans(self) -> dict[Path, tuple[float, float]]:
        """Each file's first and last time."""
        return {
            path: (min(t.start_s for t in headers), max(t.end_s for t in headers))
            for path, pieces in self.pieces.items()
            if (headers := [trace for piece in pieces for trace in piece.headers])
        }

    def pieces_during(self, start_s: float, end_s: float) -> tuple[Piece, ...]:
        files = (
            path for path, (first, last) in self.spans.items() if first < end_s and last > start_s
        )
        return tuple(
            piece
            for path in files
            for piece in self.pieces[path]
            if any(trace.start_s < end_s and trace.end_s > start_s for trace in piece.headers)
        )


def read_network(paths: Iterable[Path], stations: Iterable[Path] = ()) -> Network:
    """Read only headers. ``stations`` are tables or StationXML, and may be among ``paths``."""
    notes: list[str] = []
    metadata, skipped, pieces = list(stations), [], {}
    channels: dict[tuple[Code, float], Trace] = {}
    for path in paths:
        try:
            if is_inventory(path):
                metadata.append(path)
                continue
            pieces[path] = index_file(path, _PIECE_BYTES)
        except InputError as error:
            unknown = isinstance(error, UnknownFormat)
            skipped.append(f"{path}: not a recording in a known format" if unknown else str(error))
            continue
        for trace in (trace for piece in pieces[path] for trace in piece.headers):
            # One trace stands for all of a channel.
            key = trace.code, round(trace.sampling_rate_hz, 2)
            known = channels.get(key, replace(trace, samples=unread(0)))
            channels[key] = replace(known, samples=unread(len(known.samples) + len(trace.samples)))
    inventory = Inventory(*filter(is_inventory, metadata))
    listed = {name: at for path in metadata for name, at in read_positions(path, notes).items()}
    by_station = defaultdict(list)
    for trace in sorted(channels.values(), key=lambda trace: -trace.duration_s):
        by_station[trace.station].append(inventory.located(trace))
    found = [_station(name, by_station[name], listed, notes) for name in sorted(by_station)]
    return Network(
        tuple(filter(None, found)), pieces, tuple(metadata), tuple(skipped), tuple(notes)
    )


def _station(
    name: str, traces: list[Trace], listed: dict[str, Position], notes: list[str]
) -> NetworkStation | None:
    sensor = best_sensor(traces)
    if not sensor.traces:
        notes.append(f"{name} has no channel of a known direction, and was left out")
        return None
    first = sensor.traces[0][0]
    position = listed[code] if (code := matching_code(name, listed)) else first.position
    if position and (abs(position[1]) > 90 or position == (0, 0)):
        position = None
    horizontals: list[Code | None] = [traces[0].code for traces in sensor.horizontals]
    if len(horizontals) == 1:
        horizontals.insert(first.channel.upper().endswith("N"), None)
    elif horizontals and sensor.azimuths_deg is None:
        notes.append(f"{name}: its horizontals' bearings are unknown. Give them in a StationXML")
    north, east = horizontals or (None, None)
    vertical = sensor.vertical[0].code if sensor.vertical else None
    return NetworkStation(
        name, position, (vertical, north, east), first.sampling_rate_hz, sensor.azimuths_deg
    )
