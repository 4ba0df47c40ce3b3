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


@pytest.fixture(scope="session", autouse=True)
def private_caches(tmp_path_factory):
    """Tests neither read nor fill the user's caches."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ECGCORPUS_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def demo_corpus(tmp_path_factory):
    """Six synthetic minutes a split, labelled by the shipped model. Copy it before changing it."""
    from pipelines.build import main

    out = tmp_path_factory.mktemp("demo") / "corpus"
    scenarios = ("sinus", "avb3", "afib", "pac", "pvc", "paced")
    records = [f"{split}_{s}_1" for split in ("train", "validation", "test") for s in scenarios]
    assert main(["--db", "synth", "--records", *records, "--out", str(out), "--workers", "1"]) == 0
    return out
