"""The environment's name in Gymnasium's registry.

Gymnasium has no plug-in mechanism, and importing it here would slow every command. So if it is not
imported yet, an import hook (PEP 451) enters the name as soon as it is.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

ID = "parkwatt/Lot-v0"


def register() -> None:
    """Enter the name now, or else when Gymnasium is imported."""
    if gymnasium := sys.modules.get("gymnasium"):
        if ID not in gymnasium.registry:
            gymnasium.register(ID, f"{__package__}.environment:LotEnv")
    elif _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)


class _RegisteringLoader(SourceFileLoader):
    """Loads Gymnasium as usual, and then enters the name."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        if hasattr(module, "registry"):  # and so not a user's file of the same name
            register()


class _GymnasiumFinder:
    """Gives Gymnasium that loader, and leaves every other import alone."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name == "gymnasium" else None
        if spec is None or not isinstance(spec.loader, SourceFileLoader):
            return None
        spec.loader = _RegisteringLoader(name, spec.loader.path)
        return spec


_FINDER = _GymnasiumFinder()
