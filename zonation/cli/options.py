"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
Strict = Annotated[bool, Option("--strict", help="Fail if any input has to be skipped.")]
Out = Annotated[Path, Option("--out", metavar="DIR", help="Folder to write into.")]
Seed = Annotated[int, Option(min=0, metavar="N", help="Seed of the random numbers.")]
Jobs = Annotated[
    int | None, Option(min=1, metavar="N", help="Processes to use. Default: one a core.")
]
Crs = Annotated[
    str | None,
    Option("--crs", metavar="CRS", help="CRS of the table's x and y, such as EPSG:32639."),
]


def given(**values: Any) -> dict[str, Any]:
    """The options that the user set, so that defaults live in one place: the settings."""
    return {name: value for name, value in values.items() if value is not None}
