"""Writing an output file whole or not at all, and never over an input."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ehnet._errors import ScenarioError, warn

StrPath = str | os.PathLike[str]
_TABLES = {".tex": "LaTeX", ".md": "Markdown"}


def expanded(path: StrPath) -> Path:
    """Put a home folder in place of ``~``. Unlike pathlib, leave a name such as ``~study.db`` alone."""
    return Path(os.path.expanduser(path))


def check_output(path: StrPath, inputs: Iterable[StrPath] = (), study: bool = False) -> Path:
    """Refuse, before any work is done, a path that cannot or must not be written."""
    target = expanded(path)
    try:
        if target.is_dir():
            raise ScenarioError(f"{path} is a folder. Give the name of a file.")
        if not target.parent.is_dir():
            raise ScenarioError(f"{path}: the folder {target.parent} does not exist. Create it first.")
        if target.exists() and any(os.path.exists(source) and target.samefile(source) for source in inputs):
            raise ScenarioError(f"{path} is also an input, and would be lost. Choose another name.")
        if target.is_file() and (target.suffix.lower() == ".toml" or (not study and _is_database(target))):
            raise ScenarioError(f"{path} is a scenario or a study, and would be lost. Choose another name.")
        if not os.access(target if target.exists() else target.parent, os.W_OK):
            raise ScenarioError(f"{path} cannot be written: permission denied. Choose another place.")
    except OSError as error:
        raise unwritable(path, error) from None
    return target


def check_picture(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse, before any work is done, a picture that could not be saved."""
    if check_output(path, inputs).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ScenarioError(
            f"{path}: the name does not say what kind of picture to write. End it in .png, .svg or .pdf."
        )


def check_table(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse, before any work is done, a table that could not be saved."""
    if check_output(path, inputs).suffix.lower() not in _TABLES:
        raise ScenarioError(
            f"{path}: the name does not say what kind of table to write. End it in .tex for LaTeX or .md for "
            "Markdown. CSV comes from --csv on report and size, or from to_csv in Python."
        )


def warn_if_not_csv(path: StrPath) -> None:
    """Earlier releases wrote CSV under any name, so a name that promises something else cannot be refused."""
    if kind := _TABLES.get(Path(path).suffix.lower()):
        warn(f"{path} holds CSV, in spite of its name. For a {kind} table, use --table, or to_table in Python.")


def _is_database(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(15) == b"SQLite format 3"


def unwritable(path: StrPath, error: OSError) -> ScenarioError:
    """Put a failed write into words."""
    return ScenarioError(f"{path} cannot be written: {error.strerror or error}. Free some space or write elsewhere.")


@contextmanager
def whole(path: StrPath, inputs: Iterable[StrPath] = ()) -> Iterator[Path]:
    """Give a path to write to, and move what was written to ``path`` only if the block ends well."""
    target = check_output(path, inputs)
    in_place = target.exists() and not target.is_file()  # a device or a pipe must not be replaced
    if not in_place:
        target = target.resolve()
    draft = target if in_place else target.with_name(f".ehnet-{os.getpid()}-{target.name[-100:]}")
    try:
        yield draft
        if not in_place:
            draft.replace(target)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        if not in_place and draft.exists():
            draft.unlink()
