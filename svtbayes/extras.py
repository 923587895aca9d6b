"""Optional dependencies, which only some commands need."""

import importlib
from typing import Any

from svtbayes.errors import InputError


def require(module: str, extra: str) -> Any:
    """Import a module, or raise an `InputError` that names the extra which installs it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        cure = f'Install the extra, as in pip install ".[{extra}]".'
        raise InputError(f"{extra} need '{module}', which is not installed", cure) from None
