"""The one way in for recordings: files to a three-component Record."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from zonation.errors import InputError
from zonation.reading import miniseed, sac
from zonation.reading.alignment import align
from zonation.reading.components import choose_components, turn_to_north
from zonation.reading.files import find_files, read_bytes
from zonation.reading.trace import Trace
from zonation.record import Record

_FORMATS = {"miniSEED": miniseed, "SAC": sac}


def read_traces(path: Path) -> list[Trace]:
    """Every trace in a file, whose format is told by content and never by name."""
    content = read_bytes(path)
    for reader in _FORMATS.values():
        if reader.recognises(content):
            traces: list[Trace] = reader.read(content, path)
            return traces
    raise InputError(
        f"{path}: not a recording in a known format ({', '.join(_FORMATS)}). "
        "Export it from the recorder's software as miniSEED."
    )


def read_record(files: str | Path | Iterable[str | Path], *, station: str = "") -> Record:
    """Read one site's recording from paths, folders or globs.

    The files may hold one component each, or one stretch of time each. Only the time that all
    three components share is kept. ``station`` picks a station where the files hold several.
    """
    patterns = [files] if isinstance(files, str | Path) else files
    paths = list(dict.fromkeys(path for pattern in patterns for path in find_files(pattern)))
    if not paths:
        raise InputError("No recording was given. Name at least one file.")
    traces = [trace for path in paths for trace in read_traces(path)]
    damage = tuple(dict.fromkeys(note for trace in traces for note in trace.notes))
    try:
        components = choose_components(traces, station)
        record = turn_to_north(align(components.traces), components.azimuths_deg)
    except InputError as error:
        cause = "".join(f"{note}, so " for note in damage[:1])
        raise InputError(f"{describe_files(paths)}: {cause}{error}") from None
    return replace(record, notes=(*damage, *components.notes, *record.notes))


def describe_files(paths: list[Path]) -> str:
    """How a message refers to a set of files."""
    return str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
