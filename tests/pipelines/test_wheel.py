from pathlib import Path
from zipfile import ZipFile

import pytest

from ecgcorpus.corpus.verify import verify
from pipelines.wheel import build_wheel
from tests.pipelines.installs import install, run_installed

BUILD_AND_STAGE = """
import importlib.util, pathlib, sys
from pipelines.build import main
from pipelines.wheel import build_wheel

assert not any(map(importlib.util.find_spec, ["torch", "models", "schemas", "tests"]))
assert main(["--db", "synth", "--records", "train_afib_1", "test_pvc_1"]) == 0
assert not {"datasets", "matplotlib", "wfdb"} & set(sys.modules)
build_wheel(pathlib.Path("."))
"""


def test_the_installed_package_builds_without_torch_and_can_stage_itself(tmp_path):
    builders = pytest.importorskip("hatchling.builders.wheel")
    checkout = Path(__file__).parents[2]
    (wheel,) = builders.WheelBuilder(str(checkout)).build(
        directory=str(tmp_path / "dist"), versions=["standard"]
    )
    install(wheel, tmp_path / "site")
    assert "synth: 2 records" in run_installed(tmp_path / "site", "-c", BUILD_AND_STAGE)
    assert verify(tmp_path / "corpus") == []

    (staged,) = tmp_path.glob("*.whl")
    with ZipFile(staged) as installed, ZipFile(build_wheel(tmp_path / "dist")) as from_checkout:
        assert sorted(installed.namelist()) == sorted(from_checkout.namelist())
