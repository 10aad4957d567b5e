"""The one way in for recordings: files to three-component Records."""

import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from zonation.errors import InputError
from zonation.reading import geopsy
from zonation.reading.alignment import align
from zonation.reading.components import choose_components, of_one_station, turn_to_north
from zonation.reading.files import checked_archive, find_files, read_bytes
from zonation.reading.formats import (
    bhrc,
    cityshark,
    gcf,
    miniseed,
    peer,
    plain,
    sac,
    saf,
    seg2,
    tromino,
)
from zonation.reading.inventory import Inventory
from zonation.reading.trace import Trace
from zonation.record import Record

Files = str | Path | Iterable[str | Path]

# GCF has no signature, and comes last.
_FORMATS = {
    "miniSEED": miniseed,
    "SAC": sac,
    "SEG-2": seg2,
    "SAF": saf,
    "CityShark": cityshark,
    "Tromino text": tromino,
    "BHRC V1": bhrc,
    "PEER": peer,
    "GCF": gcf,
}
_ZIP = b"PK\x03\x04"
_MINISEED_3 = b"MS\x03"


class UnknownFormat(InputError):
    """A file that is no recording at all, as opposed to a damaged one."""


@dataclass(frozen=True)
class Hints:
    """What files may not say: which ``station`` is meant, a StationXML, and plain text's layout."""

    station: str = ""
    inventory: Path | None = None
    text_rate_hz: float | None = None
    text_order: str | None = None


def read_traces(path: Path, hints: Hints | None = None) -> list[Trace]:
    """Every trace in a file or a zip archive. The format is told by content, never by name."""
    content, hints = read_bytes(path), hints or Hints()
    if not content.startswith(_ZIP):
        return _decode(content, path, hints)
    traces = []
    with checked_archive(content, path) as archive:
        for member in archive.infolist():
            try:
                traces += _decode(archive.read(member), path / member.filename.lstrip("/"), hints)
            except UnknownFormat:
                continue
            except (zipfile.BadZipFile, RuntimeError, zlib.error, EOFError, OSError) as error:
                raise InputError(
                    f"{path}: it cannot be unpacked ({error}). Unpack it yourself."
                ) from error
    if not traces:
        raise UnknownFormat(f"{path}: the archive holds no recording. Check the path.")
    return traces


def _decode(content: bytes, path: Path, hints: Hints) -> list[Trace]:
    is_trc = path.suffix.lower() == ".trc"
    for reader in _FORMATS.values():
        if reader.recognises(content) and not (is_trc and reader is gcf):
            traces: list[Trace] = reader.read(content, path)
            return traces
    if is_trc or b"TROMINO" in content[:2000].upper():
        raise InputError(
            f"{path}: this is Tromino's binary .trc format, which is not published. "
            "Export it from Grilla as ASCII text (.dat)."
        )
    if content.startswith(_MINISEED_3):
        raise InputError(f"{path}: this is miniSEED 3. Convert it to miniSEED 2.")
    if plain.recognises(content) and not geopsy.is_hv(content):
        return plain.read(content, path, hints.text_rate_hz, hints.text_order)
    raise UnknownFormat(
        f"{path}: not a recording in a known format ({', '.join(_FORMATS)}, three columns of "
        "text), or cut short in its header. Export it from the recorder's software as miniSEED."
    )


def expand(files: Files) -> list[Path]:
    """Every file that some paths, folders or globs mean, once each."""
    patterns = [files] if isinstance(files, str | Path) else files
    paths = list(dict.fromkeys(path for pattern in patterns for path in find_files(pattern)))
    if not paths:
        raise InputError("No recording was given. Name at least one file.")
    return paths


def read_records(paths: list[Path], hints: Hints) -> list[Record]:
    """One record of ambient noise, or one for each event in strong-motion files."""
    traces: list[Trace] = []
    foreign: list[Path] = []
    for path in paths:
        try:
            traces += read_traces(path, hints)
        except UnknownFormat:
            foreign.append(path)
            if len(foreign) == len(paths):
                raise
    passed_over = [f"{path.name} is not a recording, and was passed over" for path in foreign]
    try:
        traces = of_one_station(traces, hints.station)
        if hints.inventory:
            traces = Inventory(hints.inventory).calibrated(traces)
        events = list(dict.fromkeys(trace.event for trace in traces)) or [""]
        records = [_assemble([t for t in traces if t.event == event], event) for event in events]
    except InputError as error:
        others = f" ({'; '.join(passed_over)})" if passed_over else ""
        raise InputError(f"{describe_files(paths)}: {error}{others}") from None
    return [replace(record, notes=(*passed_over, *record.notes)) for record in records]


def _assemble(traces: list[Trace], event: str) -> Record:
    damage = tuple(dict.fromkeys(note for trace in traces for note in trace.notes))
    try:
        components = choose_components(traces)
        record = turn_to_north(align(components.traces), components.azimuths_deg)
    except InputError as error:
        when, why = (
            f"in the event {event}, " if event else "",
            f"{damage[0]}, so " if damage else "",
        )
        raise InputError(f"{when}{why}{error}") from None
    return replace(record, event=event, notes=(*damage, *components.notes, *record.notes))


def read_record(files: Files, *, station: str = "", inventory: str | Path | None = None) -> Record:
    """Read one site's recording from paths, folders or globs.

    The files may hold one component each, or one stretch of time each. Only the time that all
    three components share is kept. ``station`` picks a station where the files hold several, and
    ``inventory`` is a StationXML with the channels' bearings and gains.
    """
    paths = expand(files)
    record, *others = read_records(paths, Hints(station, Path(inventory) if inventory else None))
    if others:
        raise InputError(
            f"{describe_files(paths)}: these are {len(others) + 1} earthquakes. Read one at a time."
        )
    return record


def describe_files(paths: Iterable[Path]) -> str:
    """How a message refers to a set of files."""
    first, *others = paths
    return f"{first} and {len(others)} more" if others else str(first)
