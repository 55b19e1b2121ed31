"""Packages whose names are imported on first use, so that a command loads only what it needs."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any


def on_demand(
    package: str, exports: dict[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`. `exports` lists the names that each module has."""
    homes = {name: module for module, names in exports.items() for name in names.split()}
    namespace = vars(sys.modules[package])

    def get(name: str) -> Any:
        if name in homes:
            return namespace.setdefault(name, getattr(import_module(homes[name], package), name))
        try:
            return import_module(f"{package}.{name}")
        except ModuleNotFoundError as error:
            if error.name != f"{package}.{name}":
                raise
            raise AttributeError(f"module {package!r} has no attribute {name!r}") from None

    return get, lambda: sorted({*namespace, *homes})
