"""Users' random seeds."""

import operator
import secrets

from svtbayes.errors import InputError


def checked_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one that can be recorded."""
    if seed is not None and abs(operator.index(seed)) >= 10**300:
        raise InputError("the seed has over 300 digits", "Use a smaller whole number.")
    if seed is not None and operator.index(seed) < 0:
        raise InputError(f"the seed {seed} is negative", "Use a whole number from 0 up.")
    return secrets.randbelow(1_000_000) if seed is None else operator.index(seed)
