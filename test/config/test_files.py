import pytest

from helpers.parameter_files import CLEAN, SAVED_AGAIN, SCENE, START, saved
from rife_ros.config import Config, load_config
from rife_ros.config.file_check import ros_problems
from rife_ros.config.files import read_parameter_file
from rife_ros.support.errors import InputError


def section(name, line):
    return f"{name}:\n  ros__parameters:\n    {line}\n"


@pytest.mark.parametrize("name", SAVED_AGAIN)
def test_a_file_saved_again_gives_the_same_scene_and_ros_is_foreseen(tmp_path, name):
    content, suits_ros = SAVED_AGAIN[name]
    file = read_parameter_file(saved(tmp_path, content))
    assert file.config() == SCENE
    assert bool(ros_problems(file)) != suits_ros


@pytest.mark.parametrize(
    ("line", "key", "value"),
    [
        ("driver.port: no", "driver.port", "no"),
        ("driver.port: 1:30", "driver.port", "1:30"),
        ("driver.kind: my_lab.board:Board", "driver.kind", "my_lab.board:Board"),
        ("ros.autostart: No", "ros.autostart", False),
        ("panel.rows: 0x10", "panel.rows", 16),
        ("panel.rows: 08", "panel.rows", 8),
        ("control.latency_s: 5e-06", "control.latency_s", 5e-6),
        ("control: {latency_s: 0,025, rate_hz: 20}", "control.latency_s", 0.025),
        ("panel.pitch_m: [0,02, 0,013]", "panel.pitch_m", (0.02, 0.013)),
        ("panel.mount_xyz_m: [1,5, 2]", "panel.mount_xyz_m", (1, 5, 2)),
        ("panel.mount_xyz_m: [1,5, 2, 0]", "panel.mount_xyz_m", (1.5, 2, 0)),
        ("targets.a.positions_m: [1,2,0, 4,5,0]", "targets.a.positions_m", (1, 2, 0, 4, 5, 0)),
        (
            "targets: {a: &a {positions_m: [1, 2, 3]}, b: {<<: *a, weight: 2}}",
            "targets.b.weight",
            2,
        ),
    ],
)
def test_values_are_read_by_their_parameters_type(tmp_path, line, key, value):
    assert load_config(saved(tmp_path, section("/**", line))).to_parameters()[key] == value


BOMB = "".join(f"\n    a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]" for n in range(30))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("panel.rows: 010", "line 3: panel.rows is 010.*octal"),
        ("control.rate_hz: 1:30", "line 3: control.rate_hz must be a finite number"),
        ("panel.rows: true", "panel.rows must be a finite number"),
        ("solver.refine: no", "did you mean none"),
        ("targets.victims.samples: 1,500", "write 1.500 or 1500"),
        ("targets.a.positions_m: [45,5, 18,5, 0,0]", "45,5, which may be one number or two"),
        ("panel.state_phase_deg: [0,5, 180,5]", "one number or two"),
        ("panel: {rows: 8}\n    panel.rows: 9", "line 4: panel.rows was already given on line 3"),
        ("panel: {rows: 8, Rows: 9}", "already given"),
        ("panel:\n      colums: 8", "line 4: .*did you mean panel.columns"),
        ("panel:\n    rows: 8", "line 4: .*did you mean panel.rows"),
        ("panel:\n      rows:", "line 4: panel.rows has no value"),
        ("panel: 8", "panel must hold key: value lines"),
        ("panel.rows: [8]", "one value, not a list"),
        ("panel.pitch_m: [0.1, 0.1", "not valid YAML.*from line 3"),
        ("panel.rows: 8\n  solver.refine: none", "line 4: .*not under ros__parameters"),
        (
            "panel: {rows: 2, bits: 1,\n      state_gain_db: [0.0]}",
            "line [34]: panel.state_gain_db",
        ),
        ("panel.rows: !!python/object/apply:int [1]", "line 3: the tag"),
        (f"a0: &a0 1{BOMB}", "line 9: .*aliases written out"),
        ("a: &a [*a]", "names no earlier value"),
        ("a: " + "[" * 500, "nested more than"),
    ],
    ids=lambda value: value[:30],
)
def test_mistakes_are_refused_with_their_line(tmp_path, lines, message):
    with pytest.raises(InputError, match=f"scene.yaml: .*{message}"):
        load_config(saved(tmp_path, section("/**", lines)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no parameters"),
        ("# soon\n", "holds no parameters"),
        ("t,x,y\n1,2,3\n", "not a set of key: value lines"),
        (bytes(range(256)), "not text"),
        (CLEAN.replace("__", "_"), "not under ros__parameters"),
        (section("mavros", "fcu_url: x"), "for other nodes"),
        ("rows: 12\n" + CLEAN, "line 1: rows is not under"),
    ],
    ids=lambda value: value[:12],
)
def test_other_files_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load_config(saved(tmp_path, content))


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        load_config(tmp_path / "absent.yaml")


def test_a_file_with_no_settings_gives_the_defaults(tmp_path):
    assert load_config(saved(tmp_path, START)) == Config()


def test_each_node_has_the_last_word_on_its_own_sections(tmp_path):
    text = (
        section("/**", "{panel.rows: 4, driver.port: a, control.rate_hz: 5.0}")
        + section("driver", "{driver.port: b, control.rate_hz: 6.0}")
        + section("/controller", "{driver.port: c, solver.seed: 7}")
    )
    config = load_config(saved(tmp_path, text))
    assert (config.panel.rows, config.driver.port) == (4, "b")
    assert (config.control.rate_hz, config.solver.seed) == (5, 7)


@pytest.mark.parametrize("name", ["/a/b/controller", "/**/controller", "/*/controller", "beam"])
def test_one_drones_section_is_found_under_any_name(tmp_path, name):
    assert load_config(saved(tmp_path, section(name, "panel.rows: 4"))).panel.rows == 4


def test_several_drones_are_never_merged(tmp_path):
    text = (
        CLEAN + section("/one/**", "solver.seed: 1") + section("/two/controller", "panel.rows: 2")
    )
    path = saved(tmp_path, text)
    with pytest.raises(InputError, match=r"several drones \(/one, /two\).*--namespace"):
        load_config(path)
    assert read_parameter_file(path, "two").config() == SCENE.changed({"panel.rows": 2})


def test_settings_change_the_file_and_the_last_one_wins(tmp_path):
    settings = [
        "targets.team.sigma_m=2,5",
        "Panel.Rows = 3",
        "panel.rows:=4",
        "panel.mount_xyz_m=0,0,-0.1",
        "base_station.position_m=[1, 2, 3.5]",
        "driver.port=COM3 #2",
        "targets.Crowd={kind: disc, center_m: [1, 2, 0], radius_m: 3}",
    ]
    assert load_config(saved(tmp_path, CLEAN), settings) == SCENE.changed(
        {
            "targets.team.sigma_m": 2.5,
            "panel.rows": 4,
            "panel.mount_xyz_m": (0, 0, -0.1),
            "base_station.position_m": (1, 2, 3.5),
            "driver.port": "COM3 #2",
            "targets.Crowd.kind": "disc",
            "targets.Crowd.center_m": (1, 2, 0),
            "targets.Crowd.radius_m": 3,
        }
    )


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("solver.refine", "KEY=VALUE"),
        ("solver.refin=none", "did you mean solver.refine"),
        ("panel.rows=010", "octal"),
        ("panel.rows=", "finite number"),
        ("panel.pitch_m=[1, 2", "not valid YAML"),
    ],
)
def test_a_bad_setting_is_refused_by_name(setting, message):
    with pytest.raises(InputError, match=f"^--set .*{message}"):
        load_config(None, [setting])


@pytest.mark.parametrize("quote", ["'", '"'])
def test_quoted_text_is_kept_to_the_letter(tmp_path, quote):
    path = tmp_path / "drone.yaml"
    path.write_text(f"/**:\n  ros__parameters:\n    driver: {{port:{quote}a,b:3{quote}}}\n")
    assert load_config(path).driver.port == "a,b:3"
