import numpy as np
import pytest
import wfdb

from ecgcorpus.synth import generate


@pytest.fixture(scope="session")
def two_leads():
    """40 s of V1 and II with ventricular ectopy, in mV at 360 Hz, and whole microvolts."""
    return np.round(generate(7, "pvc", seconds=40, fs=360, leads=("V1", "II")).signal_mv, 3)


@pytest.fixture
def recording(tmp_path, two_leads):
    """The header of those leads as a WFDB record, with three beats in its `atr` file."""
    layout = {"fmt": ["16"] * 2, "adc_gain": [1000] * 2, "baseline": [0] * 2}
    wfdb.wrsamp(
        "rec",
        360,
        ["mV"] * 2,
        ["V1", "II"],
        two_leads.T.astype(float),
        **layout,
        write_dir=tmp_path,
    )
    wfdb.wrann("rec", "atr", np.array([360, 720, 1080]), list("NVA"), write_dir=tmp_path)
    return tmp_path / "rec.hea"
