"""What a column may be called, in which unit it may come, and what it may hold."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from zonation.reading.text import ascii_digits, tidy

_FOOT_M = 0.3048
HERTZ = {"hz": 1.0, "هرتز": 1.0}
SECONDS = {"s": 1.0, "sec": 1.0, "ثانیه": 1.0}
METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "ft": _FOOT_M, "feet": _FOOT_M, "متر": 1.0}
METRES_PER_SECOND = {
    **dict.fromkeys(("ms", "mps", "msec", "ms1", "متربرثانیه"), 1.0),
    **dict.fromkeys(("kms", "kmps", "kmsec", "kms1", "کیلومتربرثانیه"), 1000.0),
    **dict.fromkeys(("fts", "fps", "ftsec", "ftps"), _FOOT_M),
}
_DEGREES = dict.fromkeys(("deg", "degrees", "dd", "dms", "wgs84", "درجه"), 1.0)


def squeeze(header: str) -> str:
    """A header without case, spaces or punctuation.

    >>> squeeze(" Vs30 (m/s)")
    'vs30ms'
    """
    return re.sub(r"[\W_]+", "", ascii_digits(tidy(header)).casefold().replace("₀", "0"))


@dataclass(frozen=True)
class Column:
    """A column by its meaning.

    ``spellings`` are its accepted headers, best first, and ``units`` the endings that they may
    carry, each with its factor to the unit in ``name``. Values must lie within ``limits``.
    """

    name: str
    spellings: str
    units: Mapping[str, float] = field(default_factory=dict)
    limits: tuple[float, float] = (-math.inf, math.inf)

    def rank(self, header: str) -> int | None:
        """How well a header names this column: 0 is best, and None is not at all."""
        squeezed = squeeze(header)
        if squeezed == squeeze(self.name):
            return 0
        for place, spelling in enumerate(self.spellings.split()):
            if squeezed.startswith(spelling) and squeezed[len(spelling) :] in ("", *self.units):
                return place + 1
        return None

    def resembles(self, header: str) -> bool:
        """Whether a header starts like this column's, as "f0 average" does."""
        first_word = squeeze(re.split(r"[\s_(\[]", header.strip("# "))[0])
        return first_word == self.spellings.split()[0]

    def names_unit(self, header: str) -> bool:
        return self._unit(header) in self.units

    def factor(self, header: str) -> float:
        """From the header's unit to this column's. A header without a unit is in this column's."""
        return self.units.get(self._unit(header), 1.0)

    def _unit(self, header: str) -> str:
        squeezed = squeeze(header)
        for spelling in self.spellings.split():
            if squeezed.startswith(spelling) and squeezed[len(spelling) :] in ("", *self.units):
                return squeezed[len(spelling) :]
        words = [squeeze(word) for word in re.split(r"[\s_(\[]", header)]
        endings = ("".join(words[first:]) for first in range(1, len(words)))
        return next((ending for ending in endings if ending in self.units), "")


STATION = Column(
    "station",
    "station stationid stationname stationcode sta stn ایستگاه نامایستگاه کدایستگاه "
    "site siteid sitename id code name point نام کد",
)
LON = Column("lon", "lon longitude long lng طولجغرافیایی طول", {**_DEGREES, "e": 1.0})
LAT = Column("lat", "lat latitude عرضجغرافیایی عرض", {**_DEGREES, "n": 1.0})
X = Column("x", "x easting east utmx utme xutm", METRES)
Y = Column("y", "y northing north utmy utmn yutm", METRES)
POSITION = (LON, LAT, X, Y)
