"""An OpenSourceRIS board on a pseudo-terminal, as slow as its wire and as faulty as asked."""

import os
import random
import select
import threading
import time
import tty
from collections import deque
from collections.abc import Callable
from pathlib import Path

from rife_ros.drivers.firmware import BANNER, BOOT_S, Firmware
from rife_ros.drivers.open_source_ris import BYTE_S
from rife_ros.support.errors import InputError

FAULTS = ("lost command", "changed digit", "lost reply", "garbled reply", "split reply")
_SPLIT_GAP_S = 0.02
_POLL_S = 0.02


class BoardEmulator:
    """Plugged in for the length of a `with` block, during which `port` links to its terminal.

    `on_latch(time_s, digits)` hears of each pattern, with the time since 1970. Each pattern
    command suffers the next of `faults`, or else a random one with probability `fault_rate`.
    """

    def __init__(
        self,
        port: Path,
        on_latch: Callable[[float, str], None] = lambda time_s, digits: None,
        latency_timer_s: float = 0.0,
        fault_rate: float = 0.0,
        boot_s: float = BOOT_S,
    ) -> None:
        self.port = port
        self.faults: deque[str] = deque()
        self._on_latch = on_latch
        self._latency_timer_s, self._fault_rate = latency_timer_s, fault_rate
        self._boot_s = boot_s
        self._random = random.Random(0)
        self._firmware = Firmware()
        self._unplugged, self._rebooting = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="board", daemon=True)
        self._wire_s = 0.0  # when the last byte from the host has fully arrived
        self._deaf_until_s = 0.0

    @property
    def pattern(self) -> str:
        """The latched bits, as 64 hex digits."""
        return self._firmware.pattern

    def reboot(self) -> None:
        """As after a brown-out: the port stays, and the pattern is lost."""
        self._rebooting.set()

    def __enter__(self) -> "BoardEmulator":
        if self.port.exists():
            raise InputError(f"{self.port} exists; name a new path for the emulator's port")
        if self.port.is_symlink():
            self.port.unlink()  # left by an emulator that was killed
        # Our own handle on the host's end keeps the terminal alive between hosts.
        self._board_end, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        os.set_blocking(self._board_end, False)
        try:
            self.port.symlink_to(os.ttyname(self._host_end))
        except OSError as error:
            self._close()
            raise InputError(f"cannot make {self.port}: {error.strerror}") from error
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.port.unlink(missing_ok=True)
        self._unplugged.set()
        self._thread.join()
        self._close()

    def _close(self) -> None:
        os.close(self._board_end)
        os.close(self._host_end)

    def _run(self) -> None:
        self._boot()
        while not self._unplugged.is_set():
            if self._rebooting.is_set():
                self._boot()
            elif select.select([self._board_end], [], [], _POLL_S)[0]:
                self._receive(os.read(self._board_end, 4096))

    def _boot(self) -> None:
        self._rebooting.clear()
        self._firmware = Firmware()
        self._on_latch(time.time(), self.pattern)
        self._unplugged.wait(self._boot_s)
        while select.select([self._board_end], [], [], 0)[0]:
            os.read(self._board_end, 4096)  # sent to a board that was not listening
        self._send(BANNER, time.monotonic())

    def _receive(self, data: bytes) -> None:
        self._wire_s = max(self._wire_s, time.monotonic())
        for byte in data:
            self._wire_s += BYTE_S
            if self._wire_s <= self._deaf_until_s:
                continue  # one command may be outstanding; the start of another spoils it
            line = self._firmware.take(byte)
            if line == "!RESET":
                self.reboot()
                return
            if line is not None:
                self._answer(line)

    def _answer(self, line: str) -> None:
        self._sleep_until(self._wire_s)
        sets_pattern = line.startswith("!0X") and len(line) > 3
        fault = self._next_fault() if sets_pattern else ""
        if fault == "lost command":
            return
        if fault == "changed digit":
            line = line[:-1] + ("1" if line.endswith("0") else "0")
        reply = self._firmware.execute(line)
        if sets_pattern and reply:
            self._on_latch(time.time(), self.pattern)
        self._deaf_until_s = self._wire_s + len(reply) * BYTE_S
        if fault == "split reply":
            self._send(reply[:2], self._wire_s)
            self._send(reply[2:], self._wire_s + _SPLIT_GAP_S)
        elif fault == "garbled reply":
            self._send(reply.replace("O", "\xcf"), self._wire_s)
        elif fault != "lost reply":
            self._send(reply, self._wire_s)

    def _next_fault(self) -> str:
        if self.faults:
            return self.faults.popleft()
        return self._random.choice(FAULTS) if self._random.random() < self._fault_rate else ""

    def _send(self, text: str, start_s: float) -> None:
        """Deliver `text` when it would have crossed the wire and left the USB adapter."""
        self._sleep_until(start_s + len(text) * BYTE_S + self._latency_timer_s)
        if select.select([], [self._board_end], [], 0)[1]:  # or else nobody reads, and it is lost
            os.write(self._board_end, text.encode("latin-1"))

    @staticmethod
    def _sleep_until(time_s: float) -> None:
        time.sleep(max(time_s - time.monotonic(), 0.0))
