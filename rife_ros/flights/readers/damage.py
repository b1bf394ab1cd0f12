"""What the readers of binary logs share in the face of a damaged file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

from rife_ros.support.errors import InputError

CUT_SHORT = "it is cut short, as after a power loss; what comes before the cut was read"
DAMAGED = "parts of it are damaged; the rest was read"


@contextmanager
def library_at_work(failure: str) -> Iterator[None]:
    """Log libraries print as they stumble, and raise whatever the broken bytes lead to."""
    with Path(os.devnull).open("w") as sink, redirect_stdout(sink):
        try:
            yield
        except (InputError, ImportError, PermissionError):
            raise
        except Exception as error:
            raise InputError(failure) from error
