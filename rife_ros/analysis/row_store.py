"""A table that grows by rows and moves to disk once it is large.

An hour of commands for a 64 × 64 panel is 6 GB.
"""

import io
import weakref
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from rife_ros.support.arrays import Reals

_IN_MEMORY_BYTES = 2**25
_BLOCK_BYTES = 2**22


class RowStore:
    """Shape (T, width). `np.asarray(store)` loads it all; `take` and `blocks` load parts."""

    def __init__(self, width: int, dtype: DTypeLike) -> None:
        self.width = width
        self.dtype = np.dtype(dtype)
        self._count = 0
        self._row_bytes = width * self.dtype.itemsize
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 - lives as long as we do
        weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return self._count

    @property
    def shape(self) -> tuple[int, int]:
        return self._count, self.width

    def append(self, row: ArrayLike) -> None:
        self._file.seek(0, io.SEEK_END)
        self._file.write(np.asarray(row, self.dtype).reshape(self.width).tobytes())
        self._count += 1

    def take(self, indices: ArrayLike) -> Reals:
        """Rows (len(indices), width), in any order and with repeats."""
        wanted, order = np.unique(indices, return_inverse=True)
        runs = np.split(wanted, np.flatnonzero(np.diff(wanted) > 1) + 1)
        return np.concatenate([self._read(run[0], len(run)) for run in runs])[order]

    def blocks(self) -> Iterator[Reals]:
        """All rows in order, a few megabytes at a time."""
        size = max(1, _BLOCK_BYTES // max(1, self._row_bytes))
        for first in range(0, self._count, size):
            yield self._read(first, min(size, self._count - first))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Reals:
        return self._read(0, self._count).astype(dtype or self.dtype)

    def _read(self, first: int, count: int) -> Reals:
        self._file.seek(first * self._row_bytes)
        data = self._file.read(count * self._row_bytes)
        return np.frombuffer(data, self.dtype).reshape(count, self.width)
