"""The H/V stage: each row's recording to its curve, its files and its figure."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from zonation.errors import InputError
from zonation.hvsr.curve import HVCurve
from zonation.hvsr.earthquakes import measure_earthquake_hv
from zonation.hvsr.judgement import judge
from zonation.hvsr.measure import measure_hv, usable_band
from zonation.hvsr.result import HVResult
from zonation.hvsr.screening import screen
from zonation.hvsr.settings import HVSettings
from zonation.hvsr.windows import cut_windows
from zonation.reading import geopsy
from zonation.reading.files import read_bytes
from zonation.reading.long_records import is_long, read_long_record
from zonation.reading.waveforms import Hints, describe_files, read_records
from zonation.record import Record
from zonation.report.language import LanguageCode, language
from zonation.study.tasks.outcome import Outcome
from zonation.writing.hv import curve_csv, geopsy_hv, hv_summary, windows_csv


@dataclass(frozen=True)
class RecordingTask:
    """One recording to process. Its files are called ``stem`` and its figure ``title``."""

    paths: tuple[Path, ...]
    settings: HVSettings
    station: str = ""
    stem: str = "hv"
    title: str = ""
    f0_hz: float | None = None
    inventory: Path | None = None

    simulated: bool = False
    language: LanguageCode = "en"
    # Reading a finished curve finds this by itself. It is here so that the cache sees it change.
    log: Path | None = None


def _load(task: RecordingTask) -> tuple[HVCurve | None, float, list[Record]]:
    """A curve that Geopsy has computed and the scatter of its peak, or else the records."""
    settings, first = task.settings, task.paths[0]
    if len(task.paths) == 1 and geopsy.is_hv(read_bytes(first, 0, 400)):
        return *geopsy.read_hv(read_bytes(first), first), []
    hints = Hints(task.station, task.inventory, settings.text_rate_hz, settings.text_order)
    if not settings.earthquake and is_long(task.paths):
        return None, 0.0, [read_long_record(task.paths, hints)]
    return None, 0.0, read_records(list(task.paths), hints)


@contextmanager
def _blamed_on(task: RecordingTask, records: list[Record]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        damage = [note for record in records for note in record.notes if "truncated" in note]
        cause = "".join(f"{note}, so " for note in damage[:1])
        raise InputError(f"{describe_files(task.paths)}: {cause}{error}") from None


def check_recording(task: RecordingTask) -> list[str]:
    """Read a recording and screen its windows, without taking a spectrum. Returns its notes."""
    settings, records = task.settings, _load(task)[2]
    notes = [note for record in records for note in record.notes]
    if records and not (settings.earthquake or records[0].event):
        with _blamed_on(task, records):
            windows = cut_windows(records[0], settings)
            usable_band(records[0].sampling_rate_hz, windows.window_s, settings)
            screen(windows, windows, settings, notes)
    return notes


def measure_recording(task: RecordingTask) -> HVResult:
    """Ambient noise, earthquakes, or a finished curve."""
    settings, (curve, sigma_f_hz, records) = task.settings, _load(task)
    with _blamed_on(task, records):
        if curve:
            band_hz = settings.search_hz or (settings.fmin_hz, settings.fmax_hz)
            return judge(curve, band_hz, task.f0_hz, sigma_f_hz=sigma_f_hz)[0]
        if settings.earthquake or any(record.event for record in records):
            return measure_earthquake_hv(records, settings, f0_hz=task.f0_hz)
        return measure_hv(records[0], settings, f0_hz=task.f0_hz, directional=True)


def recording_files(task: RecordingTask, result: HVResult) -> dict[str, bytes]:
    from zonation.report.hv_figure import hv_figure  # Matplotlib is slow to import

    return {
        f"{task.stem}.csv": curve_csv(result),
        **(
            {f"{task.stem}.windows.csv": windows_csv(result.window_log)}
            if result.window_log
            else {}
        ),
        f"{task.stem}.hv": geopsy_hv(result, "Simulated" if task.simulated else "Default"),
        f"{task.stem}.png": hv_figure(result, task.title, language(task.language)),
    }


def process_recording(task: RecordingTask) -> Outcome:
    try:
        result = measure_recording(task)
    except InputError as error:
        return Outcome(error=str(error))
    return Outcome(hv_summary(result), recording_files(task, result))
