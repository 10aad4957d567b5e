"""Finding and opening the user's files."""

import glob
import io
import os
import zipfile
from pathlib import Path

from zonation.errors import InputError

_MOST_UNPACKED_BYTES = 2**30


def read_bytes(path: Path, offset: int = 0, size: int = -1) -> bytes:
    """A file's content, or a part of it. It is never empty."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a file in it.")
    try:
        with path.open("rb") as file:
            file.seek(offset)
            content = file.read(size)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file's permissions.") from None
    if not content:
        raise InputError(f"{path}: the file is empty. Copy it again from its source.")
    return content


def find_files(pattern: str | Path, folder: Path = Path()) -> list[Path]:
    """The files that a path, a folder or a glob means, relative to ``folder``."""
    # Tables written on Windows travel to other systems with their backslashes.
    portable = str(pattern).replace("\\", "/")
    for literal in (folder / pattern, folder / portable):
        if os.path.isfile(literal):  # noqa: PTH113 (Path.is_file raises on an over-long name)
            return [literal]
        if os.path.isdir(literal):  # noqa: PTH112
            portable = glob.escape(portable) + "/**"
            break
    matches = glob.glob(portable, root_dir=folder, recursive=True)  # noqa: PTH207 (may be absolute)
    found = sorted(folder / match for match in matches if (folder / match).is_file())
    if not found:
        raise InputError(f"{folder / pattern}: no such file. Check the path.")
    return found


def checked_archive(content: bytes, path: Path) -> zipfile.ZipFile:
    """A zip archive that is small enough to unpack in memory."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{path}: the archive is damaged ({error}). Copy it again.") from error
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > _MOST_UNPACKED_BYTES:
        raise InputError(
            f"{path}: it unpacks to {unpacked / 2**30:.1f} GB, and the limit is "
            f"{_MOST_UNPACKED_BYTES // 2**30} GB. Unpack it yourself and name the files in it."
        )
    return archive
