"""The first process in Gazebo's own namespaces; `server.py` starts it.

Gazebo discovers its peers by multicast, so it gets a network that has only loopback. A socket
stays in the network where it was made, so the one way in is a socket that is made here and handed
to the parent over standard input. When the parent closes that channel or dies, this process ends,
and the kernel ends all others in the namespace.
"""

import os
import select
import shutil
import socket
import subprocess
import sys
from pathlib import Path

from rife_ros.support.network import enter_loopback_network

_HOME = "/run"  # private, and gone with the namespace


def main(root: Path, world: str) -> int:
    """`root` is the folder that Gazebo is installed under: / or the cache."""
    if not enter_loopback_network():
        return 1
    _furnish(root, world)
    channel = socket.socket(fileno=sys.stdin.fileno())
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        socket.send_fds(channel, [b"."], [link.fileno()])

    environment = _environment(root)
    os.chroot(root)
    os.chdir(_HOME)
    server = subprocess.Popen(["gzserver", "--verbose", "rife.world"], env=environment)
    while server.poll() is None:
        if select.select([channel], [], [], 0.1)[0]:
            return 0
    print(f"gzserver exited with code {server.returncode}")
    return 1


def _furnish(root: Path, world: str) -> None:
    """Mount what Gazebo needs. None of it is seen outside, and nothing is written to `root`."""
    home = root / _HOME.lstrip("/")
    _mount("-t", "proc", "proc", root / "proc")
    _mount("-t", "tmpfs", "tmpfs", home)
    shutil.copy(world, home / "rife.world")
    if root != Path("/"):
        _mount("--rbind", "/dev", root / "dev")
        _mount("-t", "tmpfs", "tmpfs", root / "tmp")


def _mount(*words: str | Path) -> None:
    subprocess.run(["mount", "--no-mtab", *words], check=True)


def _environment(root: Path) -> dict[str, str]:
    if root == Path("/"):
        environment = dict(os.environ)
        # The ROS 2 wheels put their own builds of common libraries first.
        libraries = environment.get("LD_LIBRARY_PATH", "").split(os.pathsep)
        wanted = [path for path in libraries if Path(path) != Path(sys.prefix, "lib")]
        environment["LD_LIBRARY_PATH"] = os.pathsep.join(wanted)
    else:
        environment = {"PATH": "/usr/bin:/bin"}
    return {
        **environment,
        "HOME": _HOME,
        "GAZEBO_IP": "127.0.0.1",
        "IGN_IP": "127.0.0.1",
        "GAZEBO_MASTER_URI": "http://127.0.0.1:11345",
        "GAZEBO_MODEL_DATABASE_URI": "",  # else it tries to download models
    }


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2]))
