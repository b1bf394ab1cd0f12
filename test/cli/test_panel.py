import os
import re
import signal
import subprocess
import sys

import numpy as np
import pytest

from helpers.board import BOARD_FILE, bits_of
from rife_ros.cli import panel
from rife_ros.cli.main import main
from rife_ros.drivers.emulator import BoardEmulator


@pytest.fixture
def board(tmp_path):
    latched = []
    with BoardEmulator(
        tmp_path / "ris", lambda _, digits: latched.append(digits), boot_s=0
    ) as board:
        board.latched = latched
        yield board


def test_show_lights_what_it_draws_even_on_a_faulty_wire(board, capsys):
    board.faults.extend(["changed digit", "lost command"])
    words = ["show", "--config", str(BOARD_FILE), "--port", str(board.port), "--seconds", "0.01"]
    assert main(["panel", *words]) == 0
    # Facing down with the default mount, the face's right is the front, and its bottom the left.
    assert "00FF" * 16 in board.latched
    assert "0" * 32 + "F" * 32 in board.latched
    rows = [row.split() for row in capsys.readouterr().out.strip().splitlines()[-16:]]
    lit = bits_of(board.pattern).reshape(16, 16)
    np.testing.assert_array_equal(np.array(rows) == "#", np.hstack([lit, lit[:, ::-1]]))


def test_rate_counts_what_the_board_latched(board, capsys):
    assert main(["panel", "rate", "--port", str(board.port), "--seconds", "0.5"]) == 0
    rate_hz = float(re.match(r"(\S+) patterns per second", capsys.readouterr().out)[1])
    assert 0 < rate_hz <= min(160, len(board.latched) / 0.5)


def test_the_emulator_can_be_probed_and_unplugs_itself(tmp_path, capsys):
    port = tmp_path / "ris"
    command = [sys.executable, "-m", "rife_ros.cli", "panel", "emulate", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            assert emulator.stdout.readline().split()[1] == "0" * 64
            assert main(["panel", "--port", str(port)]) == 0
        finally:
            emulator.send_signal(signal.SIGTERM)
    assert (emulator.returncode, port.is_symlink()) == (0, False)
    assert "serial number: 12\nexternal supply: 9.14 V" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("probe --port {folder}/absent", "no such port"),
        ("probe --port {folder}/file", "is a serial port"),
        ("probe --port {silent}", "does not answer"),
        ("rate", "--port"),
        ("emulate", "--port"),
        ("emulate --port {folder}/file", "exists"),
        ("emulate --port {folder}/absent/ris", "cannot make"),
        ("emulate --port {folder}/ris --fault-rate 5", "from 0 to 1"),
        ("show --pattern top --set driver.kind=simulated", "no top half"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, capsys, monkeypatch, words, reason):
    monkeypatch.setattr(panel, "_PATIENCE_S", 0.0)
    (tmp_path / "file").write_text("mine")
    ends = os.openpty()
    places = {"folder": tmp_path, "silent": os.ttyname(ends[1])}
    assert main(["panel", *(word.format(**places) for word in words.split())]) == 2
    assert reason in capsys.readouterr().err
    assert (tmp_path / "file").read_text() == "mine"
    for end in ends:
        os.close(end)
