"""Keeps every test off the network, and finds the real databases where there are any."""

import os
from pathlib import Path

import pytest

os.environ.update(
    HF_HUB_OFFLINE="1",
    HF_HUB_DISABLE_TELEMETRY="1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="testing",
    NO_GCE_CHECK="true",
    MPLBACKEND="Agg",
    OMP_NUM_THREADS="1",
)


@pytest.fixture(scope="session")
def real_data():
    """A function from a database's name to its folder, which skips the test if there is none."""

    def folder(name):
        root = os.environ.get("ECGCORPUS_TEST_DATA")
        if not root or not (Path(root) / name).is_dir():
            pytest.skip(f"set ECGCORPUS_TEST_DATA to a folder that holds {name}/")
        return Path(root) / name

    return folder
