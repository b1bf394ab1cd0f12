"""Keeps linear algebra on one thread: our matrices are small, and more threads only spin."""

import os
import sys


def use_one_thread() -> None:
    """For this process and its children, from now on."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
    if "numpy" not in sys.modules:
        return  # each library reads those as it loads
    try:
        from threadpoolctl import threadpool_limits
    except ImportError:
        return  # rosdep has no key for it, so the executables call this before numpy loads
    threadpool_limits(limits=1)
