"""Geopsy's and Dinver's files: H/V curves, layered models, computed curves and targets."""

import io
import re
import tarfile
import zlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from zonation.curves import DispersionCurve, Wave
from zonation.earth.profile import Profile
from zonation.errors import InputError
from zonation.hvsr.curve import HVCurve
from zonation.reading.text import decode
from zonation.values import Floats

_GZIP = b"\x1f\x8b"
_MOST_TARGET_BYTES = 100 * 2**20
# The .hv file does not say how long its windows were; its .log beside it does.
_USUAL_WINDOW_S = 60.0


def _numbers(lines: list[str], path: Path, columns: tuple[int, ...]) -> Floats:
    rows = []
    for line in lines:
        try:
            rows.append([float(cell.replace(",", ".")) for cell in line.split()])
            if len(rows[-1]) not in columns or len(rows[-1]) != len(rows[0]):
                raise ValueError
        except ValueError:
            counts = " or ".join(map(str, columns))
            raise InputError(
                f"{path}: the line '{line.strip()[:60]}' should hold {counts} numbers. "
                "Correct it, or export the file again."
            ) from None
    return np.array(rows).reshape(len(rows), -1 if rows else columns[0])


def _data_lines(text: str) -> list[str]:
    return [
        line for line in text.splitlines() if line.strip() and not line.lstrip().startswith("#")
    ]


def is_hv(content: bytes) -> bool:
    return b"geopsy output" in content[:400].replace(b"\0", b"").lower()


def read_hv(content: bytes, path: Path) -> tuple[HVCurve, float]:
    """The curve, and the standard deviation in Hz of its windows' peaks, or NaN."""
    text, _ = decode(content, path)
    rows = _numbers(_data_lines(text), path, (4,))
    rows = rows[(rows[:, :2] > 0).all(axis=1) & np.isfinite(rows[:, :2]).all(axis=1)]
    frequency, hv, low, high = rows[np.unique(rows[:, 0], return_index=True)[1]].T
    if len(frequency) < 10:
        raise InputError(f"{path}: the curve has only {len(frequency)} points. Export it again.")
    windows = re.search(r"Number of windows\s*=\s*(\d{1,7})", text)
    peaks = re.search(r"f0 from windows" + r"\s+(\d+\.?\d*)" * 3, text)
    with np.errstate(all="ignore"):
        sigma_ln = np.where(
            (low > 0) & (high >= low) & (high < np.inf), np.log(high / low) / 2, np.nan
        )
    count = max(1, int(windows[1])) if windows else 1
    curve = HVCurve(frequency, hv, sigma_ln, count, _window_length_s(path))
    return curve, (float(peaks[3]) - float(peaks[2])) / 2 if peaks else np.nan


def log_beside(path: Path) -> Path | None:
    return log if (log := path.with_suffix(".log")).is_file() else None


def _window_length_s(path: Path) -> float:
    settings = log.read_text("latin-1") if (log := log_beside(path)) else ""
    length = re.search(r"WINDOW_MIN_LENGTH\s*\(s\)\s*=\s*([1-9]\d*\.?\d*)", settings)
    return float(length[1]) if length else _USUAL_WINDOW_S


def is_model(text: str) -> bool:
    return re.fullmatch(r"\s*\d+\s*", next(iter(_data_lines(text)), "")) is not None


def read_model(text: str, path: Path) -> Profile:
    """The first model: a layer count, then thickness, Vp, Vs, density, and perhaps Qp and Qs."""
    first, *rest = _data_lines(text)
    count = int(first)
    next_is_a_layer = len(rest) > count and len(rest[count].split()) > 1
    if not 0 < count <= len(rest) or next_is_a_layer:
        raise InputError(
            f"{path}: the first line promises {count} layers, and another number follow. "
            "Count the half-space too."
        )
    thickness, vp, vs, density, *q = _numbers(rest[:count], path, (4, 6)).T
    qp, qs = q or (None, None)
    return Profile(thickness, vp, vs, density, qs, qp)


def is_computed_dispersion(text: str) -> bool:
    return re.search(r"^# Mode \d", text, re.MULTILINE) is not None


def read_computed_dispersion(text: str, path: Path) -> list[DispersionCurve]:
    """What gpdc prints for one model: frequency and slowness, mode by mode."""
    if len(set(re.findall(r"Layered model (\d+)", text))) > 1:
        raise InputError(f"{path}: it holds the curves of several models. Keep one model's.")
    curves = []
    wave: Wave = "rayleigh"
    for name, mode, body in re.findall(r"# \d+ (Rayleigh|Love) |# Mode (\d+).*\n([^#]*)", text):
        if name:
            wave = "love" if name == "Love" else "rayleigh"
            continue
        rows = _numbers(_data_lines(body), path, (2,))
        frequency, slowness = rows[(rows > 0).all(axis=1)].T
        curves.append(DispersionCurve(frequency, 1 / slowness, None, wave, int(mode)))
    return curves


def is_target(content: bytes) -> bool:
    return content.startswith(_GZIP)


def read_target(content: bytes, path: Path) -> list[DispersionCurve]:
    """The enabled dispersion curves of a Dinver ``.target``, a tar archive round one XML file."""
    try:
        with tarfile.open(fileobj=io.BytesIO(content)) as archive:
            member = archive.next()
            inner = member and member.size < _MOST_TARGET_BYTES and archive.extractfile(member)
            root = ElementTree.fromstring(decode(inner.read() if inner else b"", path)[0])
        target = next(root.iter("DispersionTarget"), None)
        in_logs = target is not None and "Log" in target.findtext("misfitType", "")
        return [
            _modal_curve(curve, in_logs)
            for curve in (() if target is None else target.iter("ModalCurve"))
            if curve.findtext("enabled", "true") == "true"
        ]
    except (
        tarfile.TarError,
        ElementTree.ParseError,
        ValueError,
        EOFError,
        OSError,
        zlib.error,
    ) as error:
        raise InputError(
            f"{path}: not a readable Dinver target ({error}). Export the curve as text."
        ) from error


def _modal_curve(curve: ElementTree.Element, in_logs: bool) -> DispersionCurve:
    points = [
        [float(point.findtext(tag, "nan")) for tag in ("x", "mean", "stddev")]
        for point in curve
        if point.tag.endswith("Point") and point.findtext("valid", "true") == "true"
    ]
    rows = np.array(points).reshape(-1, 3)
    frequency, slowness, scatter = rows[(rows[:, :2] > 0).all(axis=1)].T
    # Dinver 3 gives the scatter as a factor, and Dinver 2 in the slowness's own unit.
    is_factor = in_logs and (scatter >= 1).all()
    relative = np.log(scatter) if is_factor else scatter / slowness
    polarisation = curve.findtext("Mode/polarization") or curve.findtext("Mode/polarisation")
    return DispersionCurve(
        frequency,
        1 / slowness,
        relative / slowness,
        "love" if polarisation == "Love" else "rayleigh",
        int(curve.findtext("Mode/index", "0")),
        "group" if curve.findtext("Mode/slowness") == "Group" else "phase",
    )
