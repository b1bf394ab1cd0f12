"""Names for array types. Shapes stand in docstrings."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# Precision varies on purpose (the solvers work in 32 bits), so these only tell the reader the kind.
Reals: TypeAlias = NDArray[Any]
Complexes: TypeAlias = NDArray[Any]
Integers: TypeAlias = NDArray[Any]
Flags: TypeAlias = NDArray[Any]
