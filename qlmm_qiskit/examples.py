"""The problem files that ship with the package."""

import tomllib
from pathlib import Path

from qlmm_qiskit.errors import InputError


def shipped() -> dict[str, Path]:
    """A wheel holds them inside the package, and a checkout beside it."""
    package = Path(__file__).parent
    folder = (
        package / "circuits" if (package / "circuits").is_dir() else package.parent / "circuits"
    )
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def titles() -> dict[str, str]:
    return {
        name: tomllib.loads(path.read_text(encoding="utf-8")).get("title", "")
        for name, path in shipped().items()
    }


def write_example(name: str, path: Path) -> None:
    """Copy an example to a new file."""
    examples = shipped()
    if name not in examples:
        raise InputError(f"there is no example '{name}'. Choose from {', '.join(examples)}.")
    try:
        with path.open("xb") as stream:
            stream.write(examples[name].read_bytes())
    except FileExistsError:
        raise InputError(f"{path}: the file exists, and is kept. Give another name.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror}.") from None
