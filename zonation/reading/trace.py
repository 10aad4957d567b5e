"""What every waveform format is read into."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Trace:
    """An unbroken run of one channel. ``start_s`` is POSIX time.

    ``azimuth_deg`` is clockwise from north and ``incidence_deg`` is from the vertical, where the
    header gives them, as is ``position``: longitude and latitude, or local x and y. ``event`` names
    the earthquake of a strong-motion record. ``notes`` report damage to the trace's file.
    """

    station: str
    location: str
    channel: str
    start_s: float
    sampling_rate_hz: float
    samples: np.ndarray
    azimuth_deg: float | None = None
    incidence_deg: float | None = None
    position: tuple[float, float] | None = None
    event: str = ""
    notes: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.sampling_rate_hz

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    @property
    def code(self) -> tuple[str, str, str]:
        return self.station, self.location, self.channel


def unread(count: int) -> np.ndarray:
    """Stands for samples that were not decoded: it has their number, and takes no memory."""
    return np.empty((count, 0), np.float32)
