"""`rife demo` as a process, and the processes that it starts."""

import sys
from contextlib import suppress
from pathlib import Path

from helpers.board import eventually

COMMAND = [sys.executable, "-m", "rife_ros.cli", "demo"]


def descendants(pid):
    """Command lines by process id."""
    found = {}
    with suppress(OSError):  # it has just ended
        for listing in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in map(int, listing.read_text().split()):
                found[child] = Path(f"/proc/{child}/cmdline").read_text().replace("\0", " ")
                found.update(descendants(child))
    return found


def descendant(pid, words):
    """Wait for the one whose command line has these words, and return its id."""
    return eventually(lambda: [id_ for id_, line in descendants(pid).items() if words in line])[0]


def is_alive(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def interfaces(pid):
    """The names of the network interfaces that a process has."""
    lines = Path(f"/proc/{pid}/net/dev").read_text().splitlines()[2:]
    return [line.partition(":")[0].strip() for line in lines]
