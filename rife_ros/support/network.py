"""A network that has nothing but loopback, so that no packet can leave the machine."""

import ctypes
import fcntl
import socket
import struct
import sys

_CLONE_NEWNET = 0x40000000
_SET_INTERFACE_FLAGS = 0x8914  # SIOCSIFFLAGS
_INTERFACE_UP = 1


def enter_loopback_network() -> bool:
    """Move this thread, and all that it starts, there. False where that needs more rights."""
    if sys.platform != "linux" or ctypes.CDLL(None).unshare(_CLONE_NEWNET) != 0:
        return False
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:
        fcntl.ioctl(control, _SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", _INTERFACE_UP))
    return True
