"""Starts and ends our nodes as processes, with their traffic kept on this machine."""

import json
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rife_ros.support.errors import InputError
from rife_ros.support.signals import STOP_SIGNALS
from rife_ros.support.threads import use_one_thread

PARENT_VARIABLE = "RIFE_PARENT_PID"  # a node started with this ends when that process does

_PRIVATE_DOMAINS = range(32, 101)  # people pick low ones; higher ones reach the ephemeral ports
_claims: list[socket.socket] = []


def prepare_node_process() -> None:
    """The first thing that a node does, before its slow imports."""
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: os._exit(0))  # there is nothing to clean up yet
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    use_one_thread()


def make_ros_findable() -> None:
    """ROS 2 from pip lives in the venv, and finds its middleware only if told so."""
    known = [path for path in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if path]
    if Path(sys.prefix, "share", "ament_index").is_dir() and sys.prefix not in known:
        os.environ["AMENT_PREFIX_PATH"] = os.pathsep.join([*known, sys.prefix])


def private_domain() -> int:
    """A ROS domain that nothing on this machine uses, kept for as long as this process lives."""
    for domain in random.SystemRandom().sample(_PRIVATE_DOMAINS, len(_PRIVATE_DOMAINS)):
        first_port = 7400 + 250 * domain  # DDS gives each domain 250 UDP ports from here
        try:
            _bound(first_port + 10).close()  # the first participant's
            _claims.append(_bound(first_port + 249))
        except OSError:
            continue
        return domain
    raise InputError("no ROS domain is free on this machine; end some ROS 2 processes")


def loopback_environment(domain: int) -> dict[str, str]:
    """This process's environment, changed so that ROS 2 meets only this machine's `domain`."""
    environment = dict(os.environ, ROS_DOMAIN_ID=str(domain))
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if environment.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"  # later releases warn of this one
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        environment.pop(name, None)
    return environment


def node_command(
    name: str,
    parameters: Mapping[str, Any] | None = None,
    params_file: Path | str | None = None,
    ros_arguments: Sequence[str] = (),
) -> list[str]:
    """The command line of one of our nodes. `parameters`, by dotted key, override the file."""
    command = [sys.executable, "-m", f"rife_ros.nodes.{name}", "--ros-args", *ros_arguments]
    if params_file is not None:
        command += ["--params-file", str(params_file)]
    for key, value in (parameters or {}).items():
        if value not in ((), []):  # ROS cannot write an empty list
            command += ["-p", f"{key}:={json.dumps(value, ensure_ascii=False)}"]
    return command


class Process:
    """A child whose output is kept. As a context manager, it is ended on the way out."""

    def __init__(self, command: Sequence[str], environment: Mapping[str, str]) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (it outlives the child)
        self._child = subprocess.Popen(
            command,
            env={**environment, PARENT_VARIABLE: str(os.getpid())},
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # Ctrl-C reaches the parent alone, which ends things in order
        )
        self.pid = self._child.pid

    @property
    def exit_code(self) -> int | None:
        """None while it runs."""
        return self._child.poll()

    @property
    def output(self) -> str:
        """Standard output and standard error so far."""
        log = self._log.fileno()  # a seek would also move the place where the child writes
        return os.pread(log, os.fstat(log).st_size, 0).decode(errors="replace")

    def signal(self, number: int) -> None:
        self._child.send_signal(number)

    def wait(self, timeout_s: float | None = None) -> int:
        return self._child.wait(timeout_s)

    def stop(self, timeout_s: float = 15.0) -> int:
        """End it as Ctrl-C would, or by force if that takes too long. Returns its exit code."""
        self.signal(signal.SIGINT)
        try:
            return self.wait(timeout_s)
        except subprocess.TimeoutExpired:
            return self.kill()

    def kill(self) -> int:
        self._child.kill()
        return self.wait()

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._log.close()


def _bound(port: int) -> socket.socket:
    claim = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        claim.bind(("127.0.0.1", port))
    except OSError:
        claim.close()
        raise
    return claim
