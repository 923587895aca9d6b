"""Names for the kinds of NumPy array that annotations mention."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Texts: TypeAlias = NDArray[Any]  # of StringDType
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = NDArray[Any]
# One element of a record array. Its fields are attributes, which a type checker cannot see.
Record: TypeAlias = Any


def record_type(fields: list[Any]) -> np.dtype[Any]:
    """A dtype whose fields are attributes both inside numba and with the JIT switched off."""
    return np.dtype((np.record, np.dtype(fields, align=True)))
