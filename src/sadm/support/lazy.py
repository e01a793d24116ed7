"""A package's public names, each imported from its module on first use."""

from __future__ import annotations

import importlib
from typing import Any


def export(package: dict[str, Any], **modules: str) -> None:
    """Give a package's `globals()` its `__all__`, from the names that each of its modules has."""
    homes = {name: module for module, names in modules.items() for name in names.split()}

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package['__name__']!r} has no attribute {name!r}")
        module = importlib.import_module(f"{package['__name__']}.{homes[name]}")
        return package.setdefault(name, getattr(module, name))

    package.update(__all__=sorted(homes), __getattr__=load, __dir__=lambda: sorted(homes))
