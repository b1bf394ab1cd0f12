import re

import numpy as np
import pytest

from helpers.recordings import Motion, assert_is_the_motion, table_text
from rife_ros.flights import read_flight
from rife_ros.support.errors import InputError

CLEAN = table_text()
HEADER, BODY = CLEAN.split("\n", 1)
SEMICOLONS = CLEAN.replace(",", ";")
M = Motion.sampled()
XYZW, RPY = M.enu.as_quat(), M.enu.as_euler("xyz")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "flight.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_flight(path, **options)

    return read


def with_cell(text, line, column, cell, separator=","):
    rows = [row.split(separator) for row in text.splitlines()]
    rows[line - 1][column] = cell
    return "".join(separator.join(row) + "\n" for row in rows)


SAVED_AGAIN = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": f"Vol d'été à 20 °C\n{CLEAN}".encode("cp1252"),
    "other code page": f"Полёт\n{CLEAN}".encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', SEMICOLONS.replace(".", ",")).replace(
        ";", ","
    ),
    "unicode text": CLEAN.replace(",", "\t").replace(".", ",").encode("utf-16"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces around commas": CLEAN.replace(",", " , "),
    "spaces before commas": CLEAN.replace(",", " ,"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "upper case": CLEAN.upper(),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,,,,,,,,\n \n", 9),
    "title": f"Flight 3, 12 May 2025,,\nRate:,50\n\n{CLEAN}",
    "title of numbers": f"2025,5,12\n{CLEAN}",
    "separator line": f"sep=;\n{SEMICOLONS}",
    "last separator": CLEAN.replace("\n", ",\n"),
    "row of units": f"{HEADER}\ns,m,m,m,-,-,-,-,rad/s,rad/s,rad/s\n{BODY}",
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "text column": "mode," + CLEAN.replace("\n", '\n"hold, high",', CLEAN.count("\n") - 1),
    "comments": CLEAN.replace("\n", "\n# a remark, of sorts\n", 3),
}


@pytest.mark.parametrize("name", SAVED_AGAIN)
def test_a_table_saved_again_gives_the_same_samples(read, name):
    flight = read(SAVED_AGAIN[name])
    assert list(flight.samples()) == list(read(CLEAN).samples())
    assert not flight.warnings


EUROC = (
    "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [],"
    " q_RS_z [], b_w_RS_S_x [rad s^-1], b_w_RS_S_y [rad s^-1], b_w_RS_S_z [rad s^-1]"
)
TUM = [M.t_s + 1.3e9, M.position, XYZW]
LAYOUTS = {
    "ours": CLEAN,
    "w first": table_text("t,qw,qx,qy,qz,x,y,z", [M.t_s, M.wxyz, M.position]),
    "euroc": table_text(EUROC, [1e9 * (M.t_s + 1.4e9), M.position, M.wxyz, 0 * M.rates]),
    "tum": table_text("", TUM, " "),
    "tum with comments": table_text("# ground truth\n# timestamp tx ty tz qx qy qz qw", TUM, " "),
    "named units": table_text(
        "Time (ms),x_cm,Y [cm],z_cm,roll_deg,Pitch (°),yaw_rad",
        [1e3 * M.t_s, 100 * M.position, np.degrees(RPY[:, :2]), RPY[:, 2]],
    ),
    "units below": table_text(
        "time,x,y,z,roll,pitch,yaw\nµs,mm,mm,mm,rad,rad,rad", [1e6 * M.t_s, 1e3 * M.position, RPY]
    ),
    "plainly degrees": table_text("t,x,y,z,roll,pitch,yaw", [M.t_s, M.position, np.degrees(RPY)]),
    "rostopic": table_text(
        "%time,field.header.stamp,"
        + ",".join(f"field.pose.position.{axis}" for axis in "xyz")
        + "".join(f",field.pose.orientation.{axis}" for axis in "xyzw"),
        [1e9 * (2 * M.t_s + 1.6e9), 1e9 * (M.t_s + 1.6e9), M.position, XYZW],
    ),
    "dates": re.sub(r"\n(\d\.)", r"\n2025-05-12T10:00:0\1", CLEAN),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_motion(read, name):
    assert_is_the_motion(read(LAYOUTS[name]))


def test_a_table_keeps_its_own_time_and_has_only_what_it_names(read):
    flight = read(LAYOUTS["euroc"])
    assert flight.start_s == pytest.approx(1.4e9, abs=1e-6)
    assert next(flight.samples()).rate_body_rad_s is None  # those columns are the gyro's bias


@pytest.mark.parametrize(
    ("header", "columns", "flag", "options"),
    [
        ("t,x,y,z,roll,pitch,yaw", [M.t_s, M.position, RPY], "--angle-unit", {"angle_unit": "rad"}),
        (
            "time,x,y,z,qx,qy,qz,qw",
            [1e3 * M.t_s, M.position, XYZW],
            "--time-unit",
            {"time_unit": "ms"},
        ),
        *(
            (
                header,
                [M.t_s, M.position, M.wxyz],
                "--columns",
                {"columns": ("t", *"xyz", "qw", "qx", "qy", "qz")},
            )
            for header in ("t,x,y,z,q0,q1,q2,q3", "", "a,b,c,d,e,f,g,h", "t,x,y,z,qx,qx,qy,qz")
        ),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(read, header, columns, flag, options):
    text = table_text(header, columns)
    with pytest.raises(InputError, match=flag):
        read(text)
    assert_is_the_motion(read(text, **options))


def test_a_table_in_ned(read):
    text = table_text(HEADER, [M.t_s, M.ned_position, M.ned.as_quat(), M.frd_rates])
    flight = read(text, ned=True)
    assert_is_the_motion(flight)
    np.testing.assert_allclose(next(flight.samples()).rate_body_rad_s, M.rates[0], atol=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_cell(CLEAN, 7, 2, "about 3"), "line 7.*'about 3'.*'y'"),
        (with_cell(SEMICOLONS.replace(".", ","), 9, 1, "1.234", ";"), "line 9.*thousands"),
        (with_cell(CLEAN, 5, 1, "4,5"), "line 5 has 12 cells"),
        (CLEAN.replace(".", ","), "decimal commas"),
        (CLEAN + BODY, "line 153: time runs back"),
        (CLEAN.replace("t,x,", "t,x [furlong],"), "unit of column"),
        (CLEAN.replace(",z,", ",height,"), "no column gives z"),
        (HEADER, "no rows of numbers"),
        ("Dear diary,\nit was windy.\n", "no rows of numbers"),
        (table_text(HEADER, [M.t_s, M.position, 0 * XYZW, M.rates]), "usable attitudes"),
        (table_text(HEADER, [0 * M.t_s, M.position, XYZW, M.rates]), "time stands still"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_thousands_are_read_where_both_marks_are_present(read):
    flight = read(with_cell(SEMICOLONS.replace(".", ","), 2, 1, "1.234,5", ";"))
    assert flight.recording.position.values[0, 0] == 1234.5


@pytest.mark.parametrize("end", [-20, -9, -10, -3])
def test_a_table_cut_short_gives_its_whole_rows(read, end):
    flight = read(CLEAN[:end])
    assert list(flight.samples()) == list(read(CLEAN).samples())[:-2]
    assert "cut short" in flight.warnings[0]


def test_a_short_row_is_not_read_into_the_wrong_columns(read):
    lines = CLEAN.replace("\n", ",7\n").replace("wz,7", "wz,satellites").splitlines()
    lines[9] = lines[9].replace(",", "", 1).replace(".", "", 1)
    flight = read("\n".join(lines) + "\n")
    assert len(flight.recording.attitude) == len(M.t_s) - 1
    assert flight.warnings[0].endswith(": 10")


@pytest.mark.parametrize("stamp", ["0", "9e18", "nan", "1.3e9"])
def test_one_broken_stamp_costs_one_row(read, stamp):
    for line in (1 + (stamp == "1.3e9") * 4, 70, len(M.t_s)):
        flight = read(with_cell(LAYOUTS["tum"], line, 0, stamp, " "))
        assert len(flight.recording.attitude) == len(M.t_s) - 1
        assert flight.end_s - flight.start_s < 3.01
