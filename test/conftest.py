import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def test_data():
    """The folder with other people's recordings (flights/) and the reference scenes (cases/)."""
    folder = os.environ.get("RIFE_TEST_DATA")
    if not folder:
        pytest.skip("needs real recordings: set RIFE_TEST_DATA to the folder that holds them")
    return Path(folder).resolve()
