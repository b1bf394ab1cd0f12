"""The emulator, spoken to in raw bytes as the board's manual describes."""

import time

import pytest
import serial

from helpers.board import eventually
from rife_ros.drivers.emulator import BoardEmulator
from rife_ros.support.errors import InputError

DIGITS = b"00007FFE40025FFA500A57EA542A55AA55AA542A57EA500A5FFA40027FFE0000"


@pytest.fixture
def wire(tmp_path):
    """A port to an emulator that has booted."""
    with (
        BoardEmulator(tmp_path / "ris", boot_s=0) as board,
        serial.Serial(str(board.port), 115200, timeout=0.05) as port,
    ):
        eventually(lambda: port.write(b" ?Vext\n") and b" V\n" in port.read(999))
        port.timeout = 30
        yield port


def ask(port, line):
    port.write(line)
    return port.readline()


def test_each_command_gets_its_documented_reply(wire):
    assert ask(wire, b"?Pattern\n") == b"#0X" + b"0" * 64 + b"\n"
    assert ask(wire, b"!0x" + DIGITS.lower() + b"\n") == b"#OK\n"
    assert ask(wire, b"?pattern\n") == b"#0X" + DIGITS + b"\n"
    assert ask(wire, b"?Vext\n") == b"#09.14 V\n"
    assert ask(wire, b"?SerialNo\n") == b"#SerNo:  12\n"


@pytest.mark.parametrize(
    "junk",
    [
        b"!0x" + DIGITS + b"\r\n",
        b"!0x" + DIGITS[:-1] + b"\n",
        b"!0x" + DIGITS + b"0\n",
        b"!0x" + DIGITS[:-1] + b"G\n",
        b"!0x" + DIGITS[:20] + b"!0x" + DIGITS + b"\n",
        b"!0x" + DIGITS[:20] + b" ",
        b"\xff\x00?What\n",
    ],
)
def test_a_malformed_command_gets_no_reply_and_changes_nothing(wire, junk):
    assert ask(wire, junk + b"?Pattern\n") == b"#0X" + b"0" * 64 + b"\n"


def test_only_one_command_may_be_outstanding(wire):
    assert ask(wire, b"!0x" + DIGITS + b"\n!0x" + b"F" * 64 + b"\n") == b"#OK\n"
    assert ask(wire, b"?Pattern\n") == b"#0X" + DIGITS + b"\n"


def test_a_reset_prints_the_banner_and_clears_the_pattern(wire):
    ask(wire, b"!0x" + DIGITS + b"\n")
    wire.write(b"!Reset\n")
    assert b"Firmware version: 1.1\n" in wire.read_until(b"#READY!\n")
    assert ask(wire, b"?Pattern\n") == b"#0X" + b"0" * 64 + b"\n"


def test_it_is_never_faster_than_the_wire(wire):
    start_s = time.monotonic()
    for _ in range(20):
        assert ask(wire, b"!0x" + DIGITS + b"\n") == b"#OK\n"
    assert time.monotonic() - start_s >= 20 * (68 + 4) * 10 / 115200


def test_it_replaces_a_dead_link_but_nothing_else(tmp_path):
    port = tmp_path / "ris"
    port.symlink_to(tmp_path / "gone")
    with BoardEmulator(port):
        assert port.is_char_device()
    assert not port.is_symlink()
    port.write_text("mine")
    with pytest.raises(InputError, match="exists"), BoardEmulator(port):
        pass
    assert port.read_text() == "mine"
