"""Refuse an output path before the work whose result would be lost."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from qlmm_qiskit.errors import InputError


def check_output(path: Path, keep: Path | None = None) -> None:
    """`keep` is a file that must not be replaced, under whatever name or link."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give the name of a file to write.")
        if keep is not None and path.exists() and keep.exists() and path.samefile(keep):
            raise InputError(f"{path}: this is the problem file. Give another name to write to.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path}: the file is read-only. Give another name to write to.")
        if path.is_file() or not path.exists():
            # Files are written as a draft beside their target, so it is the folder that counts.
            tempfile.TemporaryFile(dir=Path(os.path.realpath(path)).parent).close()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot write the file: {cause}. Check its folder.") from None


def is_stdout(path: Path) -> bool:
    """Whether anything printed would end up inside this file."""
    with suppress(OSError):
        return os.path.samestat(path.stat(), os.fstat(1))
    return False
