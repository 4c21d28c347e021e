"""Register the environment with Gymnasium, whichever of the two is imported first.

Gymnasium has no plug-in mechanism, and importing it here would slow every command. Given the name
"parkwatt.experiments:parkwatt/Lot-v0", it imports that package, but no code runs if the package is
imported already. For that order, an import hook (PEP 451) registers the name when Gymnasium loads.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

ID = "parkwatt/Lot-v0"


def register() -> None:
    """Register the environment now, or else when Gymnasium is imported."""
    if gymnasium := sys.modules.get("gymnasium"):
        if ID not in gymnasium.registry:
            gymnasium.register(ID, f"{__package__}.environment:LotEnv")
    elif _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)


class _RegisteringLoader(SourceFileLoader):
    """A loader that loads Gymnasium as usual, and then registers the environment."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        if hasattr(module, "registry"):  # and so not a user's file of the same name
            register()


class _GymnasiumFinder:
    """A finder that selects `_RegisteringLoader` for Gymnasium, and ignores other imports."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name == "gymnasium" else None
        if spec is None or not isinstance(spec.loader, SourceFileLoader):
            return None
        spec.loader = _RegisteringLoader(name, spec.loader.path)
        return spec


_FINDER = _GymnasiumFinder()
