"""Finds Gazebo Classic 11, and runs its server where it can reach nothing but loopback."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from rife_ros.support.errors import InputError

_ERROR = re.compile(r"\[Err\] (?!\[(RenderEngine|OpenAL))")  # it needs neither screen nor sound


def find_gazebo() -> Path:
    """The folder that it is installed under: the one that scripts/install_gazebo fills, or /."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    root = Path(os.environ.get("RIFE_GAZEBO_ROOT") or cache / "rife_ros/gazebo11")
    if os.access(root / "usr/bin/gzserver", os.X_OK):
        return root.resolve()
    if shutil.which("gzserver"):
        answer = subprocess.run(["gzserver", "--version"], capture_output=True, check=False)
        if b"version 11." in answer.stdout:
            return Path("/")
    raise InputError(
        "Gazebo Classic 11 is not installed; install it (Ubuntu 22.04: apt install gazebo),"
        " or run scripts/install_gazebo as root"
    )


def sandbox_command() -> list[str]:
    """What starts a program in namespaces of its own. Gazebo never runs without."""
    as_root = [] if os.geteuid() == 0 else ["--user", "--map-root-user"]
    command = ["unshare", *as_root, "--mount", "--pid", "--kill-child"]
    trial = [*command, "--net", "--mount-proc", "true"]
    if shutil.which("unshare") and not subprocess.call(trial, stderr=subprocess.DEVNULL):
        return command
    raise InputError(
        "Gazebo announces itself by multicast, so it runs only in a private network, and this"
        " machine does not let us make one; run as root (in a container, with CAP_SYS_ADMIN),"
        " or allow unprivileged user namespaces"
    )


class Server:
    """A running gzserver. It ends with `close`, or with this process."""

    def __init__(self, world_sdf: str) -> None:
        command = [*sandbox_command(), sys.executable, "-m", "rife_ros.sim.gazebo.sandbox"]
        command.append(str(find_gazebo()))
        self._log = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (it lives as long as the server)
        self._channel, far_end = socket.socketpair()
        with tempfile.NamedTemporaryFile("w", suffix=".world") as world:
            world.write(world_sdf)
            world.flush()
            with far_end:
                self._sandbox = subprocess.Popen(
                    [*command, world.name],
                    stdin=far_end.fileno(),
                    stdout=self._log,
                    stderr=subprocess.STDOUT,
                    start_new_session=True,  # Ctrl-C is for its parent
                )
            _, descriptors, _, _ = socket.recv_fds(self._channel, 1, 1)
        if not descriptors:
            raise InputError(f"Gazebo's sandbox did not start: {self.last_words()}")
        self.socket = socket.socket(fileno=descriptors[0])  # UDP, inside Gazebo's network

    @property
    def running(self) -> bool:
        return self._sandbox.poll() is None

    def last_words(self) -> str:
        """Its latest error, or else its latest line."""
        self._log.seek(0)
        text = re.sub(r"\x1b\[[0-9;]*m", "", self._log.read().decode(errors="replace"))
        lines = [line.strip() for line in text.splitlines() if line.strip()]
        errors = [line for line in lines if _ERROR.match(line)]
        return (errors or lines or ["it said nothing"])[-1]

    def close(self) -> None:
        self.socket.close()
        self._channel.close()
        self._sandbox.wait()
        self._log.close()
