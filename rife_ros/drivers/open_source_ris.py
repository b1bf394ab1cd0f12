"""The OpenSourceRIS board (github.com/mheinri/OpenSourceRIS, firmware 1.1) over USB serial.

It takes one ASCII line at a time and answers with one. A line that it cannot parse gets no answer,
and there is no checksum: only reading the pattern back shows a changed digit.
"""

import errno
import os
import re
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from statistics import median

import numpy as np
import serial
from serial.tools.list_ports import comports

from rife_ros.config import Config
from rife_ros.drivers.interface import Glitch, PanelDriver
from rife_ros.model.pattern import Pattern
from rife_ros.support.arrays import Integers
from rife_ros.support.errors import InputError

ROWS = COLUMNS = 16
BAUD = 115200
BYTE_S = 10 / BAUD  # with its start and stop bits
USB_SERIAL_DEVICES = Path("/sys/bus/usb-serial/devices")

_USB_ID = (0x0403, 0x6015)
_VOLTAGE_PERIOD_S = 10.0
_SLOW_REPLY_S = 0.005
_LONGEST_LINE = 128


class OpenSourceRis(PanelDriver):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        panel = config.panel
        if (panel.rows, panel.columns, panel.state_count) != (ROWS, COLUMNS, 2):
            raise InputError(
                f"driver.kind open_source_ris is a board of {ROWS} × {COLUMNS} elements with 2"
                f" states, but panel has {panel.rows} × {panel.columns} with"
                f" {panel.state_count or 'continuous'} states; start from open_source_ris.yaml"
            )
        if not config.driver.port:
            raise InputError(
                "driver.kind open_source_ris needs driver.port; `rife panel probe` lists the boards"
            )
        self._port = serial.Serial(
            baudrate=BAUD, timeout=0.01, write_timeout=config.driver.reply_timeout_s, exclusive=True
        )
        self._port.port = config.driver.port
        self._port.rts = True  # the firmware sends only while RTS is asserted
        self._unread = b""
        self._in_step = False  # no half-sent command on the board, and no reply still to come
        self._sent_s = 0.0
        self._voltage_due_s = 0.0
        self._reply_delays_s: deque[float] = deque(maxlen=50)
        self._latency_timer_ms: int | None = None
        self._details: dict[str, str] = {}

    def open(self) -> None:
        try:
            self._port.open()
        except serial.SerialException as error:
            raise OSError(f"cannot open {self._port.port}: {_explain(error)}") from error
        # On an FTDI adapter under Linux this sets the latency timer to 1 ms, without root.
        with suppress(ValueError, AttributeError, NotImplementedError):
            self._port.set_low_latency_mode(True)
        self._latency_timer_ms = latency_timer_ms(self.config.driver.port)
        self._unread, self._in_step, self._voltage_due_s = b"", False, 0.0
        self._reply_delays_s.clear()

    def write(self, pattern: Pattern) -> float:
        line = f"!0x{np.packbits(pattern.state).tobytes().hex().upper()}\n"
        self._ask(line, "#OK")
        # The board latches as the line ends; its reply can then sit in the USB adapter.
        ago_s = max(time.monotonic() - self._sent_s - len(line) * BYTE_S, 0.0)
        self._reply_delays_s.append(ago_s)
        return ago_s

    def read_back(self) -> Integers:
        digits = self._ask("?Pattern\n", "#0X([0-9A-F]{64})")[1]
        if time.monotonic() >= self._voltage_due_s:
            # Set first: the firmware does not answer when its reading is out of range.
            self._voltage_due_s = time.monotonic() + _VOLTAGE_PERIOD_S
            volts = float(self._ask("?Vext\n", r"#(\d\d\.\d\d) V")[1])
            self._details["external supply"] = f"{volts:.2f} V"
        return np.unpackbits(np.frombuffer(bytes.fromhex(digits), np.uint8))

    def listen(self) -> None:
        while self._port.in_waiting:
            self._read_lines()

    def close(self) -> None:
        if self._port.is_open:
            with suppress(Exception):  # closing would wait for a stalled adapter to drain
                self._port.reset_output_buffer()
        self._port.close()

    def details(self) -> dict[str, str]:
        timer = self._latency_timer_ms
        known = {} if timer is None else {"FTDI latency timer": f"{timer} ms"}
        return {"port": self.config.driver.port, **self._details, **known}

    def warnings(self) -> list[str]:
        if (self._latency_timer_ms or 0) > 2:
            return [
                f"the FTDI latency timer is {self._latency_timer_ms} ms, which limits the board's"
                f" rate; run: echo 1 | sudo tee {_latency_timer_file(self.config.driver.port)}"
            ]
        delays_s = self._reply_delays_s
        if len(delays_s) >= 10 and median(delays_s) > _SLOW_REPLY_S:
            return [
                "the board's replies come late, which limits its rate; set the USB adapter's"
                " latency timer to 1 ms, and see that this computer is not overloaded"
            ]
        return []

    def _ask(self, line: str, reply: str) -> re.Match[str]:
        """Send a line, and match its answer against the regular expression `reply`."""
        self.listen()
        if not self._in_step:
            # A space clears the board's parser, and replies to older lines come before this one's.
            self._details["serial number"] = self._exchange(" ?SerialNo\n", r"#SerNo: *(\d+)")[1]
        return self._exchange(line, reply)

    def _exchange(self, line: str, reply: str) -> re.Match[str]:
        self._in_step, self._unread = False, b""
        self._sent_s = time.monotonic()
        self._port.write(line.encode())
        heard = False
        while True:
            # Looked at before the read, so that a stall of our own loses no reply.
            last_chance = time.monotonic() - self._sent_s > self.config.driver.reply_timeout_s
            for answer in self._read_lines():
                heard = True
                if match := re.fullmatch(reply, answer):
                    self._in_step = True
                    return match
            if last_chance:
                raise Glitch("garbled reply" if heard or self._unread else "lost reply")

    def _read_lines(self) -> list[str]:
        """The lines that the next bytes complete. A banner among them means a blank panel."""
        *whole, rest = (self._unread + self._port.read(self._port.in_waiting or 1)).split(b"\n")
        self._unread = rest[-_LONGEST_LINE:]
        lines = [line.decode("ascii", "replace").strip() for line in whole]
        if any("#READY" in line for line in lines):
            self._in_step = False
            raise Glitch("board rebooted")
        return lines


def attached_boards() -> list[str]:
    """Ports with the board's kind of USB adapter, which other devices use too. Opens none."""
    return [
        f"{port.device} ({port.description})"
        for port in comports()
        if (port.vid, port.pid) == _USB_ID
    ]


def latency_timer_ms(port: str) -> int | None:
    """How long an FTDI adapter holds back a short reply; None for any other port."""
    try:
        return int(_latency_timer_file(port).read_text())
    except (OSError, ValueError):
        return None


def _latency_timer_file(port: str) -> Path:
    return USB_SERIAL_DEVICES / Path(os.path.realpath(port)).name / "latency_timer"


def _explain(error: serial.SerialException) -> str:
    cures = {
        errno.ENOENT: "there is no such port; plug the board in, or correct driver.port",
        errno.EACCES: "permission denied; add this user to the dialout group",
        errno.EAGAIN: "another driver or `rife panel` is using it; stop that first",
    }
    return cures.get(error.errno or 0, f"{error}; check that driver.port is a serial port")
