"""The real driver on a real pseudo-terminal, through each thing that goes wrong with a board."""

import os

import numpy as np
import pytest
import serial

from helpers.board import (
    BOARD_FILE,
    REFLECTIONS,
    board_config,
    digits_of,
    eventually,
    feeding,
    random_command,
)
from rife_ros.config import load_config
from rife_ros.drivers import load_driver, open_source_ris
from rife_ros.drivers.emulator import BoardEmulator
from rife_ros.drivers.feeder import PanelStatus
from rife_ros.model.pattern import Command, Pattern
from rife_ros.support.errors import InputError

NEVER_S = 3600.0


@pytest.fixture
def board(tmp_path):
    with BoardEmulator(tmp_path / "ris", boot_s=0) as board:
        yield board


def show(feeder, board, command):
    """Returns once the board has latched the command and the driver has said so."""
    feeder.submit(command)
    eventually(lambda: any(report.command is command for report in feeder.reports))
    eventually(lambda: board.pattern == digits_of(command))


@pytest.mark.parametrize(
    ("lit", "digits"),  # the examples in the board's manual
    [
        (np.s_[0, 0], "8" + "0" * 63),
        (np.s_[15, 15], "0" * 63 + "1"),
        (np.s_[:, :8], "FF00" * 16),
        (np.s_[:8, :], "F" * 32 + "0" * 32),
    ],
)
def test_elements_land_on_the_documented_bits(board, lit, digits):
    state = np.zeros((16, 16), int)
    state[lit] = 1
    with feeding(board_config(board.port)) as feeder:
        show(feeder, board, Command(1, 0.0, Pattern.from_states(state, REFLECTIONS)))
    assert board.pattern == digits


@pytest.mark.parametrize(
    ("fault", "counted"),
    [
        ("lost command", "lost reply"),
        ("lost reply", "lost reply"),
        ("garbled reply", "garbled reply"),
        ("changed digit", "wrong pattern read back"),
    ],
)
def test_a_spoilt_exchange_is_counted_and_repeated(board, fault, counted):
    config = board_config(board.port, read_back_period_s=0.05, reply_timeout_s=0.3)
    with feeding(config) as feeder:
        show(feeder, board, random_command(1))
        before = feeder.health().faults.get(counted, 0)
        board.faults.append(fault)
        show(feeder, board, random_command(2))
        assert not board.faults
        assert feeder.health().faults[counted] > before


def test_a_split_reply_is_no_fault(board):
    with feeding(board_config(board.port, reply_timeout_s=5.0)) as feeder:
        show(feeder, board, random_command(1))
        before = feeder.health().faults
        board.faults.append("split reply")
        show(feeder, board, random_command(2))
        assert feeder.health().faults == before


def test_a_half_sent_command_left_by_a_killed_driver_costs_nothing(board):
    with feeding(board_config(board.port)) as feeder:
        show(feeder, board, random_command(1))
    with serial.Serial(str(board.port)) as port:
        port.write(b"!0x12AB")
    with feeding(board_config(board.port, reply_timeout_s=5.0)) as feeder:
        show(feeder, board, random_command(2))
        assert feeder.health().faults == {}


@pytest.mark.parametrize("boot_s", [0.0, 0.55])
def test_the_banner_alone_restores_the_pattern_after_a_reboot(tmp_path, boot_s):
    latched, command = [], random_command(1)
    with (
        BoardEmulator(
            tmp_path / "ris", lambda _, digits: latched.append(digits), boot_s=boot_s
        ) as board,
        feeding(board_config(board.port, read_back_period_s=NEVER_S)) as feeder,
    ):
        show(feeder, board, command)
        eventually(lambda: "external supply" in feeder.health().details)  # the wire is now quiet
        latched.clear()
        board.reboot()
        eventually(lambda: latched[:2] == ["0" * 64, digits_of(command)])
        assert feeder.health().faults["board rebooted"] >= 1
    assert [report.status for report in feeder.reports].count(PanelStatus.APPLIED) == 1


def test_a_port_may_appear_late_vanish_and_return(tmp_path):
    port, command = tmp_path / "ris", random_command(1)
    with feeding(board_config(port)) as feeder:
        feeder.submit(command)
        for _ in range(2):
            eventually(lambda: "no such port; plug the board in" in feeder.health().outage)
            assert (feeder.reports[-1].status, feeder.reports[-1].pattern) == (4, None)
            with BoardEmulator(port, boot_s=0.2) as board:
                eventually(lambda: board.pattern == digits_of(command))
                eventually(lambda: feeder.reports[-1].pattern is command.pattern)
                eventually(lambda: not feeder.health().outage)


def test_a_port_that_never_answers_is_offline():
    silent_end, host_end = os.openpty()
    with feeding(board_config(os.ttyname(host_end), reply_timeout_s=0.02)) as feeder:
        eventually(lambda: "does not answer" in feeder.health().outage)
    assert {report.status for report in feeder.reports} == {PanelStatus.OFFLINE}
    os.close(silent_end)
    os.close(host_end)


def test_a_second_driver_is_kept_off_the_port(board):
    with feeding(board_config(board.port)) as first:
        show(first, board, random_command(1))
        with pytest.raises(OSError, match="another driver"):
            load_driver(board_config(board.port)).open()


def test_late_replies_are_blamed_on_the_latency_timer_and_left_out_of_the_latency(tmp_path):
    with BoardEmulator(tmp_path / "ris", latency_timer_s=0.016, boot_s=0) as board:
        config = board_config(board.port, read_back_period_s=0.05)
        with feeding(config, clock=lambda: 10.0) as feeder:
            for sequence in range(12):
                show(feeder, board, random_command(sequence))
            assert "latency timer" in eventually(lambda: feeder.health().warnings)[0]
    applied = [report for report in feeder.reports if report.status == PanelStatus.APPLIED]
    assert max(report.time_s for report in applied) <= 10.0 - 0.016


@pytest.mark.parametrize(("timer_ms", "warnings"), [(16, 1), (1, 0)])
def test_the_latency_timer_is_read_from_the_kernel(
    board, tmp_path, monkeypatch, timer_ms, warnings
):
    device = tmp_path / "devices" / board.port.resolve().name
    device.mkdir(parents=True)
    (device / "latency_timer").write_text(f"{timer_ms}\n")
    monkeypatch.setattr(open_source_ris, "USB_SERIAL_DEVICES", device.parent)
    driver = load_driver(board_config(board.port))
    driver.open()
    driver.close()
    assert driver.details()["FTDI latency timer"] == f"{timer_ms} ms"
    assert len(driver.warnings()) == warnings


def test_a_configuration_that_is_not_the_boards_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"needs driver\.port"):
        load_driver(load_config(BOARD_FILE))
    with pytest.raises(InputError, match="panel has 10 × 16"):
        load_driver(board_config(tmp_path / "ris").changed({"panel.rows": 10}))


def test_the_shipped_states_are_the_measured_ones(test_data):
    table = np.loadtxt(test_data / "open_source_ris_reflection.csv", delimiter=",")
    config = load_config(BOARD_FILE)
    row = table[np.isclose(table[:, 0], config.radio.frequency_ghz)][0]
    np.testing.assert_allclose(config.panel.state_gain_db, row[[1, 3]], atol=0.06)
    np.testing.assert_allclose(config.panel.state_phase_deg, row[[2, 4]], atol=0.06)
