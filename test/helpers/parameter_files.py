"""One scene as a parameter file, and as people save and type it."""

import re

from rife_ros.config import Config

START = "/**:\n  ros__parameters:\n"
CLEAN = f"""{START}\
    radio: {{frequency_ghz: 28.5, tx_power_dbm: 24.0}}
    base_station:
      position_m: [0.0, 0.0, 10.5]
    panel:
      columns: 12
    targets:
      team:
        kind: points
        positions_m: [45.5, 18.0, 0.0]
    solver:
      refine: none
"""
SCENE = Config.from_parameters(
    {
        "radio.frequency_ghz": 28.5,
        "base_station.position_m": (0, 0, 10.5),
        "panel.columns": 12,
        "targets.team.positions_m": (45.5, 18, 0),
        "solver.refine": "none",
    }
)
_COMMAS = CLEAN.replace("45.5, 18.0, 0.0", "45.5; 18.0; 0.0").replace(".", ",")

# Each with whether ROS, too, reads the scene from it.
SAVED_AGAIN = {
    "clean": (CLEAN, True),
    "utf-8 with mark": (CLEAN.encode("utf-8-sig"), True),
    "utf-16": (CLEAN.encode("utf-16"), True),
    "utf-16 without mark": (CLEAN.encode("utf-16-le"), False),
    "code page": (f"# Équipe à 20 °C\n{CLEAN}".encode("cp1252"), False),
    "crlf": (CLEAN.replace("\n", "\r\n"), True),
    "empty rows": (CLEAN.replace("\n", "  \n\n"), True),
    "document marks": (f"---\n{CLEAN}...\n", True),
    "tabs": (CLEAN.replace("  ", "\t"), False),
    "tabs for four": (CLEAN.replace("    ", "\t"), False),
    "one tab": (CLEAN.replace("      columns: 12", "      rows: 10\n\tcolumns: 12"), False),
    "upper case": (CLEAN.upper().replace("TEAM", "team"), False),
    "upper-case key": (CLEAN.replace("columns", "Columns"), False),
    "upper-case choice": (CLEAN.replace("none", "None"), True),
    "spaces": (CLEAN.replace(": ", " :   "), True),
    "no spaces": (CLEAN.replace(": ", ":").replace(", ", ","), False),
    "hard spaces": (CLEAN.replace(": ", ":\u00a0"), False),
    "title": (f"Field day, 12 May\n\n{CLEAN}", False),
    "title with a colon": (f"Scene: field day\n{CLEAN}", False),
    "code fence": (f"```yaml\n{CLEAN}```\n", False),
    "decimal commas": (_COMMAS, False),
    "mixed list": (CLEAN.replace("[0.0, 0.0,", "[0, 0,"), False),
    "numbers as text": (re.sub(r"\d[\d.]*", r'"\g<0>"', CLEAN), True),
    "exponents": (CLEAN.replace("28.5", "285e-1"), True),
    "list of places": (CLEAN.replace("[45.5, 18.0, 0.0]", "[[45.5, 18, 0]]"), False),
    "dotted keys": (CLEAN.replace("panel:\n      columns", "panel.columns"), True),
    "alias": (CLEAN.replace("[0.0, 0.0,", "[&ground 0.0, *ground,"), False),
    "empty section": (CLEAN + "    control:\n", False),
    "empty mapping": (CLEAN.replace("    panel:", "    control: {}\n    panel:"), False),
    "bare sections": (re.sub(r"(?m)^    ", "", CLEAN.removeprefix(START)), False),
    "for the controller alone": (CLEAN.replace("/**", "controller"), False),
    "in a namespace": (CLEAN.replace("/**", "/drone1/*"), True),
    "with another package's": (f"{CLEAN}mavros:\n  ros__parameters:\n    fcu_url: x\n", True),
}


def saved(folder, content):
    path = folder / "scene.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
