"""The problem files that ship with the package."""

import tomllib
from contextlib import ExitStack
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


def write_example(name: str, path: Path) -> list[Path]:
    """Copy an example to a new file, and any data file beside it. Gives the files written."""
    examples = shipped()
    if name not in examples:
        raise InputError(f"there is no example '{name}'. Choose from {', '.join(examples)}.")
    contents = [(path, examples[name].read_bytes())]
    if data := tomllib.loads(contents[0][1].decode()).get("data", {}).get("file"):
        contents.append((path.parent / data, (examples[name].parent / data).read_bytes()))
    written: list[Path] = []
    try:
        with ExitStack() as undo:
            for target, content in contents:
                if written and target.is_file() and target.read_bytes() == content:
                    continue
                with target.open("xb") as stream:
                    undo.callback(target.unlink)
                    stream.write(content)
                written.append(target)
            undo.pop_all()
    except FileExistsError:
        remedy = "Give another name."
        if written:
            remedy = "The example needs other data under this name: write it to another folder."
        raise InputError(f"{target}: the file exists, and is kept. {remedy}") from None
    except OSError as error:
        raise InputError(f"{target}: cannot write the file: {error.strerror}.") from None
    return written
