"""The H/V stage: each row's recording to its curve, its files and its figure."""

from dataclasses import dataclass
from pathlib import Path

from zonation.errors import InputError
from zonation.hvsr.measure import measure_hv
from zonation.hvsr.result import HVResult
from zonation.hvsr.settings import HVSettings
from zonation.reading.waveforms import describe_files, read_record
from zonation.report.language import LanguageCode, language
from zonation.study.outcome import Outcome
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
    simulated: bool = False
    language: LanguageCode = "en"


def measure_recording(task: RecordingTask, *, directional: bool = True) -> HVResult:
    record = read_record(task.paths, station=task.station)
    try:
        return measure_hv(record, task.settings, f0_hz=task.f0_hz, directional=directional)
    except InputError as error:
        raise InputError(f"{describe_files(list(task.paths))}: {error}") from None


def recording_files(task: RecordingTask, result: HVResult) -> dict[str, bytes]:
    from zonation.report.hv_figure import hv_figure  # Matplotlib is slow to import

    say = language(task.language)
    title = f"{task.title} ({say('simulated')})" if task.simulated else task.title
    return {
        f"{task.stem}.csv": curve_csv(result),
        f"{task.stem}.windows.csv": windows_csv(result),
        f"{task.stem}.hv": geopsy_hv(result, "Simulated" if task.simulated else "Default"),
        f"{task.stem}.png": hv_figure(result, title, say),
    }


def process_recording(task: RecordingTask) -> Outcome:
    try:
        result = measure_recording(task)
    except InputError as error:
        return Outcome(error=str(error))
    return Outcome(hv_summary(result), recording_files(task, result))
