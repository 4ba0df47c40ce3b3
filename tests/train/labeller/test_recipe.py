import gzip
import json

import numpy as np
import pytest
import torch

from ecgcorpus import EcgError
from ecgcorpus.cli import main
from ecgcorpus.label.atrial import ATRIAL_FEATURES
from ecgcorpus.label.labeller import Labeller, load_labeller
from ecgcorpus.label.layers import label_signal
from ecgcorpus.resources import MODELS
from ecgcorpus.synth import generate
from ecgcorpus.train.labeller.data import targets
from ecgcorpus.train.labeller.data.annotations import load_annotations, timing_example
from ecgcorpus.train.labeller.networks.modules import FEATURES, SequenceNet
from ecgcorpus.train.labeller.networks.weights import load_networks, save_networks
from ecgcorpus.train.loop import Recipe
from tests.build.sources import build_here, write_record


def test_annotations_come_from_training_records_with_no_need_of_a_signal(tmp_path):
    for name in ("100", "101", "106"):  # test, train, validation
        write_record(tmp_path / "mitdb", name)
        (tmp_path / "mitdb" / f"{name}.dat").unlink()
    (track,) = load_annotations(tmp_path, leave_out=[])
    assert track.record == "101"
    features, beat, _ = timing_example(track, 15, 32, np.random.default_rng(0))
    assert len(features) == len(beat)
    assert np.mean(beat == targets.beat_set("vpc")) == pytest.approx(0.2, abs=0.05)


def test_the_labeller_learns(demo_corpus, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(Recipe, "validations", 1)
    monkeypatch.setattr("ecgcorpus.train.labeller.stages.shape.BATCH", 8)
    arguments = ["--corpus", str(demo_corpus), "--out", str(tmp_path), "--steps", "120"]
    assert main(["train", "labeller", *arguments]) == 0
    scores = json.loads((tmp_path / "metrics.json").read_text())["test"]["pooled"]
    assert scores["beats"]["qrs"]["f1"] > 0.95
    assert scores["waves"]["f1"] > 0.7
    assert (tmp_path / "labeller.pt").is_file()
    names = json.loads(gzip.decompress((tmp_path / "training_records.json.gz").read_bytes()))
    names = names["synth"].split()
    assert {name.partition("_")[0] for name in names} == {"train"}

    capsys.readouterr()
    parts = ["splicing", "shape-splicing"]
    assert main(["train", "labeller", *arguments, "--cross-validate", *parts]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert all(f"gain without {part}" in lines[0] for part in parts)
    # Only the stages that use a part are trained again.
    stages = [
        {path.name.partition("-")[0] for path in (tmp_path / f"without-{part}").iterdir()}
        for part in parts
    ]
    assert stages == [{"cross"}, {"fold", "scans", "cross"}]
    assert float(next(line for line in lines if line.startswith("QRS")).split()[2]) > 0.9


def test_features_that_are_left_out_change_no_output():
    torch.manual_seed(0)
    network, features = SequenceNet(), torch.randn(1, 30, FEATURES)
    other = features.clone()
    other[..., -ATRIAL_FEATURES:] += 1
    assert not torch.equal(network(features), network(other))
    network.ignore(slice(-ATRIAL_FEATURES, None))
    assert torch.equal(network(features), network(other))
    assert not torch.equal(network(features), network(features + 1))


def test_a_corpus_without_waves_names_the_databases_to_add(tmp_path, capsys):
    for name in ("101", "106"):
        write_record(tmp_path / "source" / "mitdb", name)
    build_here(tmp_path / "source", tmp_path / "corpus")
    arguments = ["--corpus", str(tmp_path / "corpus"), "--out", str(tmp_path / "run")]
    assert main(["train", "labeller", *arguments]) == 1
    assert "ludb" in capsys.readouterr().err


def test_the_shipped_file_is_the_shipped_checkpoint():
    signal = np.concatenate([generate(9, name, 20).signal_mv[0] for name in ("pvc", "afib", "pac")])
    in_float = label_signal(Labeller(load_networks(MODELS / "labeller.pt")), signal, 250)
    in_int8 = label_signal(load_labeller(), signal, 250)
    assert (np.mean(in_float.ticks == in_int8.ticks, axis=1) > 0.95).all()


def test_a_checkpoint_round_trips_and_a_foreign_file_is_named(tmp_path):
    networks, path = load_networks(MODELS / "labeller.pt"), tmp_path / "copy.pt"
    save_networks(networks, path)
    torch.testing.assert_close(
        load_networks(path).modules.state_dict(), networks.modules.state_dict()
    )
    torch.save({"weights": 1}, path)
    with pytest.raises(EcgError, match=r"copy\.pt"):
        load_networks(path)


def test_export_writes_a_model_that_encode_takes(tmp_path):
    pytest.importorskip("litert_torch", reason="needs the export extra")
    assert main(["export", "--out", str(tmp_path / "mine.tflite")]) == 0
    signal = generate(9, "pvc", 30).signal_mv[0]
    mine, shipped = (
        label_signal(load_labeller(path), signal, 250) for path in (tmp_path / "mine.tflite", None)
    )
    assert np.mean(mine.ticks == shipped.ticks) > 0.97
