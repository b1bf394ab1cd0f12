"""What the OpenSourceRIS firmware does with each byte. No clock and no I/O: see emulator.py."""

import re

BOOT_S = 0.55
BLANK = "0" * 64
BANNER = (
    "\nOpen Source RIS\nFirmware version: 1.1\nSerial no.:  12\n"
    "Row count: 16\nColumn count: 16\n\n#READY!\n"
)
_BUFFER_BYTES = 128
_ALLOWED_AFTER = {"!": re.compile("[0-9A-Z=-]"), "?": re.compile("[A-Z]")}


class Firmware:
    """A board that has just booted."""

    def __init__(self) -> None:
        self.pattern = BLANK  # 64 hex digits; the top bit is the top-left element
        self._line = ""

    def take(self, byte: int) -> str | None:
        """Returns the line, in upper case, that this byte completes."""
        character = bytes([byte]).upper().decode("latin-1")
        line, self._line = self._line, ""  # any byte out of place clears the parser
        if not line:
            self._line = character if character in _ALLOWED_AFTER else ""
        elif character == "\n":
            return line
        elif _ALLOWED_AFTER[line[0]].match(character) and len(line) < _BUFFER_BYTES:
            self._line = line + character
        return None

    def execute(self, line: str) -> str:
        """The reply; empty for a malformed line. !RESET needs a clock, so it is the caller's."""
        if re.fullmatch("!0X[0-9A-F]{64}", line):
            self.pattern = line[3:]
            return "#OK\n"
        replies = {
            "?PATTERN": f"#0X{self.pattern}\n",
            "?VEXT": "#09.14 V\n",
            "?SERIALNO": "#SerNo:  12\n",
        }
        return replies.get(line, "")
