"""Three columns of samples, perhaps after a column of time."""

import re
from pathlib import Path

import numpy as np

from zonation.errors import InputError
from zonation.reading.components import direction_of
from zonation.reading.formats import textual
from zonation.reading.trace import Trace

_RATE = r"(?:sampl\w*[ _]*(?:rate|freq\w*)(?:_hz)?|\bfs|\bsps|\brate)(?:\s*[(\[]hz[)\]])?"
_NUMBERS = re.compile(
    rf"(^[ \t]*{textual.NUMBER}([ \t,;]+{textual.NUMBER}){{2,3}}[ \t,;]*\r?\n){{5}}", re.MULTILINE
)


def recognises(content: bytes) -> bool:
    return _NUMBERS.search(textual.opening(content)) is not None


def read(content: bytes, path: Path, rate_hz: float | None, order: str | None) -> list[Trace]:
    """The rate and the order of the components must be in the file, or be given."""
    header, body = textual.split_header(textual.text_of(content, path), path)
    samples, notes = textual.columns(body, header, path)
    if len(samples) == 4:
        time, samples = samples[0], samples[1:]
        step = (time[-1] - time[0]) / max(len(time) - 1, 1)
        if not step > 0 or not np.abs(np.diff(time) - step).max() < 0.6 * step:
            raise InputError(
                f"{path}: of four columns, the first must be time in even steps, and it is not. "
                "Split the file at its gaps, or keep only the three components."
            )
        rate_hz = rate_hz or 1 / step
    if not rate_hz and re.search(rf"{_RATE}\s*[:=]?\s*\d", header, re.IGNORECASE):
        rate_hz = textual.number(header, _RATE, path, "sample rate")
    last_line = re.sub(r"[(\[].*?[)\]]", "", header.strip().rpartition("\n")[2])
    named = [direction_of(word) for word in re.findall(r"[A-Za-z-]+", last_line)[-3:]]
    channels = list(order.upper()) if order else named if sorted(named) == list("ENZ") else None
    if len(samples) != 3 or not rate_hz or not channels:
        raise InputError(
            f"{path}: plain text needs three columns, their sample rate and their order, and "
            f"{'the rate' if channels else 'the order' if rate_hz else 'both'} cannot be told. Put "
            "'# sampling_rate = 100' and '# Z N E' at the top, or give --rate and --order "
            "(text_rate_hz and text_order in a study)."
        )
    like = Trace("", "", "", 0.0, textual.checked_rate(rate_hz, path), samples[0], notes=notes)
    return textual.traces_of(samples, channels, like)
