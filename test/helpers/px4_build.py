"""Builds test/px4_msgs, once for each Python environment, where only the tests will find it.

    .venv/bin/python test/helpers/px4_build.py

It uses ROS 2's message generators if this Python has them, and otherwise borrows them from pip.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
SOURCE = CHECKOUT / "test" / "px4_msgs"


def prefix():
    """Where the build for this Python and these sources belongs."""
    sources = sorted(path for path in SOURCE.rglob("*") if path.is_file())
    key = hashlib.sha256(sys.prefix.encode() + b"".join(path.read_bytes() for path in sources))
    return CHECKOUT / "build" / "px4_msgs" / key.hexdigest()[:12]


def with_px4_msgs(environment):
    """A copy of `environment` in which Python can import the package."""
    changed = dict(environment)
    for name, folder in (("PYTHONPATH", "python"), ("LD_LIBRARY_PATH", "lib")):
        paths = [str(prefix() / folder), environment.get(name)]
        changed[name] = os.pathsep.join(filter(None, paths))
    return changed


def build():
    print("building the tests' px4_msgs; this takes about a minute, once", file=sys.stderr)
    prefix().parent.mkdir(parents=True, exist_ok=True)
    (prefix().parent / "COLCON_IGNORE").touch()
    with tempfile.TemporaryDirectory() as scratch:
        tools = Path(sys.prefix) if find_spec("ament_package") else _borrow_tools(Path(scratch))
        python = sys.executable if tools == Path(sys.prefix) else tools / "bin" / "python"
        paths = {
            name: os.pathsep.join(filter(None, [str(first), os.environ.get(name)]))
            for name, first in (
                ("PATH", tools / "bin"),
                ("AMENT_PREFIX_PATH", tools),
                ("CMAKE_PREFIX_PATH", tools),
            )
        }
        work, installed = Path(scratch, "build"), Path(scratch, "prefix")
        options = ["-DBUILD_TESTING=OFF", "-DPYTHON_INSTALL_DIR=python"]
        options += [f"-DCMAKE_INSTALL_PREFIX={installed}", f"-DPython3_EXECUTABLE={python}"]
        _run("cmake", f"-S{SOURCE}", f"-B{work}", *options, **paths)
        _run("cmake", "--build", work, "--parallel", os.cpu_count(), "--target", "install", **paths)
        shutil.move(installed, prefix())


def _borrow_tools(scratch):
    """A throwaway venv with what builds rife_ros's own messages."""
    tomllib = __import__("tomllib" if sys.version_info >= (3, 11) else "tomli")
    wanted = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["build-system"]["requires"]
    _run(sys.executable, "-m", "venv", scratch / "tools")
    _run(scratch / "tools" / "bin" / "python", "-m", "pip", "install", "--no-compile", *wanted)
    return scratch / "tools"


def _run(*command, **variables):
    environment = {**os.environ, **variables}
    environment.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None)  # it would break another venv's Python
    words = [str(word) for word in command]
    done = subprocess.run(words, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}\nfailed: {' '.join(words)}")


if __name__ == "__main__" and not prefix().exists():
    build()
