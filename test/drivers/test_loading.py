"""A user's own class, beginning with the manual's example."""

import os
import re
import select
from pathlib import Path

import numpy as np
import pytest

from helpers.board import eventually, feeding
from rife_ros.config import Config, load_config
from rife_ros.drivers import load_driver
from rife_ros.drivers.feeder import PanelStatus
from rife_ros.model.pattern import Command, Pattern
from rife_ros.support.errors import InputError

MANUAL = Path(__file__).parents[2] / "docs" / "hardware.md"


def example(language):
    section = MANUAL.read_text(encoding="utf-8").partition("## Your own board")[2]
    return re.search(f"```{language}\n(.*?)```", section, re.DOTALL)[1]


def test_the_manuals_example_drives_a_board(tmp_path, monkeypatch):
    (tmp_path / "my_panel.py").write_text(example("python"))
    (tmp_path / "my_panel.yaml").write_text(example("yaml"))
    monkeypatch.syspath_prepend(tmp_path)
    board_end, host_end = os.openpty()
    config = load_config(tmp_path / "my_panel.yaml").changed({"driver.port": os.ttyname(host_end)})
    state = np.arange(config.panel.rows * config.panel.columns) % 4
    heard = bytearray()

    def board_has_applied():
        if select.select([board_end], [], [], 0)[0]:
            heard.extend(os.read(board_end, 999))
            if len(heard) % state.size == 0:
                os.write(board_end, b"K")
        return any(report.status == PanelStatus.APPLIED for report in feeder.reports)

    with feeding(config) as feeder:
        feeder.submit(Command(1, 0.0, Pattern.from_states(state, np.array([1, 1j, -1, -1j]))))
        eventually(board_has_applied)
    assert list(heard[: state.size]) == list(state)
    os.close(board_end)
    os.close(host_end)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"driver.kind": "opensourceris"}, "did you mean open_source_ris"),
        ({"driver.kind": "no_such_package.panel:Panel"}, "cannot be imported.*PYTHONPATH"),
        ({"driver.kind": "json:Missing"}, "json has no class Missing"),
        ({"driver.kind": "json:JSONDecoder"}, "derives from"),
        ({"driver.kind": "rife_ros.drivers:PanelDriver"}, "abstract"),
        ({"driver.options": ["baud 9600"]}, "name=value"),
    ],
)
def test_a_driver_that_cannot_be_made_is_refused(values, reason):
    with pytest.raises(InputError, match=reason):
        load_driver(Config.from_parameters(values))
