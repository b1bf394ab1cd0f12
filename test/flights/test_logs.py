import numpy as np
import pytest

from helpers.recordings import Motion, assert_is_the_motion, dataflash_log, tlog_bytes, ulog_bytes
from rife_ros.flights import read_flight
from rife_ros.support.errors import InputError

LOGS = {
    "ulog": ulog_bytes(),
    "new dataflash": dataflash_log(),
    "old dataflash": dataflash_log(old=True),
    "text dataflash": dataflash_log(as_text=True),
    "mavlink 2": tlog_bytes(),
    "mavlink 1": tlog_bytes(version=1),
}
BINARY = [name for name in LOGS if "text" not in name]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "no_extension").write_bytes(content)
        return read_flight(tmp_path / "no_extension", **options)

    return read


@pytest.mark.parametrize("name", LOGS)
def test_each_log_gives_the_motion_in_enu_and_flu(read, name):
    flight = read(LOGS[name])
    assert flight.start_s == 0
    assert not flight.warnings
    assert_is_the_motion(flight)
    imu = [sample for sample in flight.samples() if sample.source == "imu"][1:]
    expected = Motion(np.array([sample.stamp_s for sample in imu])).rates
    np.testing.assert_allclose([s.rate_body_rad_s for s in imu], expected, atol=0.06)
    odom = next(sample for sample in flight.samples() if sample.source == "odom")
    np.testing.assert_allclose(odom.velocity_world_m_s, [1, 2, 0.5])


@pytest.mark.parametrize("name", BINARY)
def test_a_log_cut_short_gives_its_first_part_and_a_warning(read, name):
    flight = read(LOGS[name][: len(LOGS[name]) // 2 + 3])
    assert "cut short" in flight.warnings[0]
    assert_is_the_motion(flight, seconds=1.45)


def test_a_text_log_cut_in_a_line_gives_its_first_part(read):
    for extra in (0, 9, 30):
        content = LOGS["text dataflash"]
        assert_is_the_motion(read(content[: len(content) // 2 + extra]), seconds=1.45)


@pytest.mark.parametrize("name", ["new dataflash", "mavlink 2"])
def test_reading_goes_on_after_a_damaged_block(read, name):
    content = bytearray(LOGS[name])
    content[9000:9700] = b"\xa3\x95\x77\xfd" * 175
    flight = read(content)
    assert "damaged" in flight.warnings[0]
    assert flight.end_s == pytest.approx(3.0)


@pytest.mark.parametrize("name", BINARY)
def test_any_damage_gives_a_flight_or_a_refusal_and_prints_nothing(read, name, capfd):
    random = np.random.default_rng(1)
    outcomes = set()
    for size in [0, 5, 17, 100, 300, *random.integers(300, len(LOGS[name]), 5)]:
        content = np.frombuffer(LOGS[name], np.uint8)[:size].copy()
        if size > 300:
            content[random.integers(300, size, 10)] = random.integers(0, 256, 10)
        try:
            flight = read(content.tobytes())
            outcomes.add(len(list(flight.samples())) > 1 and flight.end_s < 4000)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
    assert capfd.readouterr() == ("", "")


def test_two_vehicles_in_a_tlog_must_be_told_apart(read):
    content = tlog_bytes(systems=(1, 2))
    with pytest.raises(InputError, match=r"--topic.*system1/ATTITUDE.*system2/ATTITUDE"):
        read(content)
    assert_is_the_motion(read(content, topic="system1/ATTITUDE"))
    assert read(content, topic="system2/ATTITUDE").truth([0])[0][0, 1] == pytest.approx(4)


def test_latitude_and_longitude_serve_where_no_local_position_is_sent(read):
    m = Motion.sampled()
    positions_m = read(tlog_bytes(geodetic=True)).truth(m.t_s)[0]
    np.testing.assert_allclose(positions_m, m.position - [4, 3, 0], atol=0.02)


def test_the_choice_is_told_and_can_be_changed(read):
    assert read(LOGS["new dataflash"]).notes == (
        "attitude from ATT (10 Hz), rates from IMU[0] (200 Hz), position from XKF1[0] (10 Hz)",
    )
    assert read(LOGS["new dataflash"], position_topic="XKF1[1]").truth([0])[0][0, 2] == -20
    assert not read(LOGS["ulog"], position_topic="none").has_position
    with pytest.raises(InputError, match="--topic one of: vehicle_attitude"):
        read(LOGS["ulog"], topic="attitude")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (np.random.default_rng(0).bytes(5000), "no known format"),
        (b"PK\x03\x04" + bytes(100), "save the sheet as CSV"),
    ],
    ids=["empty", "noise", "workbook"],
)
def test_other_files_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_flag_for_another_format_is_refused(read):
    with pytest.raises(InputError, match="--ned means nothing"):
        read(LOGS["ulog"], ned=True)
