"""Binary SAC, in either byte order."""

import io
import struct
import warnings
from pathlib import Path

from obspy.io.sac import SACTrace
from obspy.io.sac.util import SacError

from zonation.errors import InputError
from zonation.reading.trace import Trace

_HEADER_BYTES = 632
_VERSION_OFFSET = 304
_SAMPLE_COUNT_OFFSET = 316


def _byte_order(content: bytes) -> str | None:
    # ObsPy's own detection also wants the logical flags set, and some writers leave them out.
    if len(content) >= _HEADER_BYTES:
        for order in "<>":
            if struct.unpack_from(f"{order}i", content, _VERSION_OFFSET)[0] in (6, 7):
                return order
    return None


def recognises(content: bytes) -> bool:
    return _byte_order(content) is not None


def read(content: bytes, path: Path) -> list[Trace]:
    (promised,) = struct.unpack_from(f"{_byte_order(content)}i", content, _SAMPLE_COUNT_OFFSET)
    present = (len(content) - _HEADER_BYTES) // 4
    if not 0 < promised <= present:
        raise InputError(
            f"{path}: the SAC file is truncated: its header promises {promised} samples and it "
            f"holds {present}. Copy it again from its source."
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            sac = SACTrace.read(io.BytesIO(content))
            stats = sac.to_obspy_trace(round_sampling_interval=False).stats
        except (SacError, ValueError, TypeError, OverflowError) as error:
            raise InputError(f"{path}: damaged SAC header ({error}). Export it again.") from error
    if not sac.delta > 0 or sac.leven is False or sac.iftype not in (None, "itime", "iunkn"):
        raise InputError(f"{path}: not an evenly sampled time series. Export the raw recording.")

    # The interval is a 32-bit float, so 0.01 s is stored as 0.0099999998.
    rate_hz = 1 / float(sac.delta)
    if abs(rate_hz - round(rate_hz)) < 1e-6 * rate_hz:
        rate_hz = float(round(rate_hz))
    return [
        Trace(
            station=".".join(filter(None, (stats.network, stats.station))),
            location=stats.location,
            channel=stats.channel,
            start_s=stats.starttime.timestamp,
            sampling_rate_hz=rate_hz,
            samples=sac.data,
            azimuth_deg=sac.cmpaz,
            incidence_deg=sac.cmpinc,
        )
    ]
