"""Optional dependencies."""

from __future__ import annotations

import importlib
from types import ModuleType

from sadm.errors import MissingExtraError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}: run pip install 'sadm-codec[{extra}]'"
        ) from error
