"""What the readers of binary logs share in the face of a damaged file."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from rife_ros.support.errors import InputError

CUT_SHORT = "it is cut short, as after a power loss; what comes before the cut was read"
DAMAGED = "parts of it are damaged; the rest was read"


class _Sink(io.StringIO):
    def write(self, text: str) -> int:
        return len(text)


SINK = _Sink()  # for libraries that print a line for each bad byte


@contextmanager
def library_at_work(failure: str) -> Iterator[None]:
    """Log libraries print as they stumble, and raise whatever the broken bytes lead to."""
    with redirect_stdout(SINK):
        try:
            yield
        except (InputError, ImportError, PermissionError):
            raise
        except Exception as error:
            raise InputError(failure) from error
