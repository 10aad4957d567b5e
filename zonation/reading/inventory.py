"""StationXML: where channels are, which way they point, and how they respond."""

import io
import warnings
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from zonation.errors import InputError
from zonation.noise.preparation import Response
from zonation.reading.files import read_bytes
from zonation.reading.trace import Trace


def is_inventory(path: Path) -> bool:
    return b"FDSNStationXML" in read_bytes(path, 0, 2000)


class Inventory:
    """The channels of any number of StationXML files."""

    def __init__(self, *paths: Path) -> None:
        self._channels: dict[tuple[str, str, str], list[Any]] = {}
        self.positions: dict[str, tuple[float, float]] = {}
        for path in paths:
            for network in _parse(read_bytes(path), path):
                for station in network:
                    code = f"{network.code}.{station.code}"
                    self.positions[code] = float(station.longitude), float(station.latitude)
                    for channel in station:
                        for name in (code, station.code):
                            key = name, channel.location_code, channel.code
                            self._channels.setdefault(key, []).append(channel)

    def _epoch(self, trace: Trace) -> Any:
        time = obspy.UTCDateTime(trace.start_s + min(trace.duration_s / 2, 60))
        return next((c for c in self._channels.get(trace.code, ()) if c.is_active(time)), None)

    def located(self, trace: Trace) -> Trace:
        """The trace with its channel's position and direction, if it is listed."""
        if (channel := self._epoch(trace)) is None:
            return trace
        return replace(
            trace,
            azimuth_deg=trace.azimuth_deg if channel.azimuth is None else float(channel.azimuth),
            incidence_deg=None if channel.dip is None else 90 + float(channel.dip),
            position=(float(channel.longitude), float(channel.latitude)),
        )

    def _gain(self, trace: Trace) -> float:
        response = getattr(self._epoch(trace), "response", None)
        return getattr(getattr(response, "instrument_sensitivity", None), "value", None) or 0.0

    def lacking_gain(self, traces: list[Trace]) -> tuple[str, ...]:
        """A note on the first trace that has no sensitivity, if there is one."""
        channel = next((trace.channel for trace in traces if not self._gain(trace)), None)
        if channel is None:
            return ()
        return (f"the StationXML lacks {channel} at this time, so no gain was corrected",)

    def calibrated(self, traces: list[Trace]) -> list[Trace]:
        """Located traces, each divided by its sensitivity, if every one of them has one."""
        if notes := self.lacking_gain(traces):
            return [replace(self.located(trace), notes=trace.notes + notes) for trace in traces]
        return [replace(self.located(t), samples=t.samples / self._gain(t)) for t in traces]

    def response(self, trace: Trace) -> Response | None:
        """The response to velocity at the trace's time, signed so that up is positive."""
        channel = self._epoch(trace)
        if channel is None or not (channel.response and channel.response.response_stages):
            return None
        if "zonation" not in vars(channel):
            frequency = np.geomspace(1e-3, trace.sampling_rate_hz / 2, 500)
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    values = channel.response.get_evalresp_response_for_frequencies(
                        frequency, "VEL"
                    )
            except Exception as error:  # evalresp's failures have no common type
                raise InputError(
                    f"{'.'.join(trace.code)}: its response cannot be evaluated ({error}). "
                    "Correct the StationXML."
                ) from error
            values *= -1 if channel.dip == 90 else 1
            channel.zonation = Response(frequency, np.abs(values), np.unwrap(np.angle(values)))
        found: Response = channel.zonation
        return found


@lru_cache(maxsize=4)
def _parse(content: bytes, path: Path) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return obspy.read_inventory(io.BytesIO(content), format="STATIONXML")
    except Exception as error:  # neither have those of ObsPy's XML reader
        raise InputError(f"{path}: not readable StationXML ({error}). Export it again.") from error
