"""The environment's id in Gymnasium's registry, whichever of the two packages is imported first.

Gymnasium 1 loads no entry points, so a package registers as it is imported. But importing Gymnasium here would slow
down every command.
"""

import sys
from importlib.machinery import ModuleSpec, SourceFileLoader
from types import ModuleType

_ID = "ehnet/Relays-v0"


def offer_to_gymnasium() -> None:
    """Register the id now if Gymnasium has been imported, or else as soon as it is."""
    if hasattr(gymnasium := sys.modules.get("gymnasium"), "registry"):
        _register(gymnasium)  # type: ignore[arg-type]
    else:
        sys.meta_path.insert(0, _Finder())


def _register(gymnasium: ModuleType) -> None:
    if _ID not in getattr(gymnasium, "registry", [_ID]):  # a user's own gymnasium.py has no registry
        gymnasium.register(_ID, entry_point="ehnet:environment")


class _Finder:
    """It leaves the search to the other finders, and has a hand in no import but Gymnasium's."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name != "gymnasium":
            return None
        others = [finder for finder in sys.meta_path if type(finder).__module__ != __name__]
        specs = (finder.find_spec(name, None) for finder in others if hasattr(finder, "find_spec"))
        spec = next(filter(None, specs), None)
        if spec is not None and type(spec.loader) is SourceFileLoader:
            spec.loader = _Loader(name, spec.loader.path)
        return spec


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _register(module)
