"""Libraries that only some commands need."""

import importlib
from typing import Any

from svtbayes.errors import InputError


def require(module: str, extra: str) -> Any:
    """The module, which that extra of the package installs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        cure = f'Install the extra, as in pip install ".[{extra}]".'
        raise InputError(f"{extra} need '{module}', which is not installed", cure) from None
