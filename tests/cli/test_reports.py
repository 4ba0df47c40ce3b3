import json

import pytest

from ecgcorpus.cli import main


@pytest.mark.parametrize("command", [["evaluate", "--json"], ["stats", "--html"]])
def test_a_report_never_replaces_a_recording(demo_corpus, tmp_path, capsys, command):
    recording = tmp_path / "mine.json"
    recording.write_text('{"fs": 500}')
    assert main([command[0], str(demo_corpus), command[1], str(recording)]) == 1
    assert "mine.json" in capsys.readouterr().err
    assert recording.read_text() == '{"fs": 500}'


def test_scores_replace_earlier_scores(demo_corpus, tmp_path):
    path = tmp_path / "scores.json"
    for split in ("test", "validation"):
        assert main(["evaluate", str(demo_corpus), "--split", split, "--json", str(path)]) == 0
    assert json.loads(path.read_text())["split"] == "validation"
