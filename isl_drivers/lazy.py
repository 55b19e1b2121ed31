"""Lazy imports for a package's public names, so that a command loads only what it uses."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any


def on_demand(
    package: str, exports: dict[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Build a package's `__getattr__` and `__dir__` (PEP 562), which import names on first use.

    Any other attribute is tried as a submodule of the package.

    Args:
        package: The package's `__name__`.
        exports: For each module, such as ".board", the names that it provides, separated by spaces.
    """
    module_of = {name: module for module, names in exports.items() for name in names.split()}

    def get(name: str) -> Any:
        if name in module_of:
            return getattr(import_module(module_of[name], package), name)
        try:
            return import_module(f"{package}.{name}")
        except ModuleNotFoundError as error:
            if error.name != f"{package}.{name}":
                raise
            raise AttributeError(f"module {package!r} has no attribute {name!r}") from None

    return get, lambda: sorted({*vars(sys.modules[package]), *module_of})
