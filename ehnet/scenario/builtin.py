"""The scenarios that ship with ehnet."""

from pathlib import Path

from ehnet._errors import ScenarioError, suggest


def builtin_scenarios() -> dict[str, Path]:
    """Return the built-in files by name. A wheel has them inside the package, and a checkout beside it."""
    package = Path(__file__).parents[1]
    folder = package / "builtin" if (package / "builtin").is_dir() else package.parent / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def builtin_path(name: str) -> Path:
    """Return the file of a built-in scenario."""
    known = builtin_scenarios()
    if (path := known.get(name.lower().removesuffix(".toml"))) is None:
        raise ScenarioError(f"There is no built-in scenario {name!r}. {suggest(name, known)}")
    return path
