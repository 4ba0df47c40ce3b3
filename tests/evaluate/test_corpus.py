import json

import numpy as np
import pytest

from ecgcorpus import EcgError
from ecgcorpus.cli import main
from ecgcorpus.corpus.reader import open_corpus, to_millivolts
from ecgcorpus.corpus.schema import EXPERT_LAYERS
from ecgcorpus.evaluate.corpus import evaluate, label_ticks
from ecgcorpus.evaluate.reference import read_reference
from ecgcorpus.evaluate.scores import Scorecard, score_lead
from ecgcorpus.report.tables import headline
from ecgcorpus.vocabulary import LAYERS
from pipelines.build import main as build


def oracle(corpus, late_ticks=0):
    """A labeller that looks up the true layers of the signal that it is given."""
    truth = {
        to_millivolts(lead["signal"]).tobytes(): np.stack([lead[name] for name in EXPERT_LAYERS])
        for lead in corpus.leads(split="test")
    }
    return lambda signal_mv, fs: np.repeat(
        np.roll(truth[signal_mv.tobytes()], late_ticks, axis=1), fs // 250, axis=1
    )


def test_the_true_layers_score_one_in_every_task(demo_corpus):
    corpus = open_corpus(demo_corpus)
    result = evaluate(corpus, oracle(corpus))
    tasks = headline(result["databases"]["synth"])
    assert {"wave boundaries", "vpc, beats", "paced, beats", "afib, seconds"} <= set(tasks)
    assert min(f1 for f1, _ in tasks.values()) > 0.995
    assert result["pooled"]["leads"] == 6
    assert result["all_leads"] == {}


def test_late_layers_show_as_timing_error(demo_corpus):
    corpus = open_corpus(demo_corpus)
    waves = evaluate(corpus, oracle(corpus, 15), records=["test_sinus_1"])["pooled"]["waves"]
    assert waves["boundaries"]["qrs_on"]["f1"] == 0
    assert waves["boundaries"]["t_off"]["f1"] > 0.98
    assert waves["boundaries"]["qrs_on"]["mean_error_ms"] == pytest.approx(60, abs=1)


def test_lead_two_and_all_leads_are_given_apart_at_any_stored_rate(tmp_path):
    options = ["--leads", "all", "--fs", "500", "--model", "none", "--workers", "1"]
    assert (
        build(["--db", "synth", "--records", "test_pvc_1", "--out", str(tmp_path), *options]) == 0
    )
    corpus = open_corpus(tmp_path)
    (second,) = (lead for lead in corpus.leads() if lead["lead"] == "II")
    truth = oracle(corpus)

    def only_lead_two(signal_mv, fs):
        return truth(signal_mv, fs) * np.array_equal(signal_mv, to_millivolts(second["signal"]))

    result = evaluate(corpus, only_lead_two)
    assert result["databases"]["synth"]["beats"]["qrs"]["se"] == 1
    assert result["all_leads"]["synth"]["beats"]["qrs"]["se"] == pytest.approx(1 / 3)


def test_a_labeller_of_the_wrong_shape_is_named():
    with pytest.raises(EcgError, match=r"must return shape \(3, 10\)"):
        label_ticks(lambda signal_mv, fs: signal_mv, np.zeros(10), 250, 10)


def test_the_command_agrees_with_the_layers_that_the_build_stored(demo_corpus, tmp_path, capsys):
    out = tmp_path / "scores.json"
    assert main(["evaluate", str(demo_corpus), "--split", "validation", "--json", str(out)]) == 0
    stored = Scorecard()
    for lead in open_corpus(demo_corpus).leads(split="validation"):
        stored.add(score_lead(read_reference(lead), np.stack([lead[name] for name in LAYERS])))
    scores = json.loads(out.read_text())["databases"]["synth"]
    assert scores["waves"]["f1"] == pytest.approx(stored.scores()["waves"]["f1"], abs=0.01)
    printed = capsys.readouterr().out
    assert f"{scores['waves']['f1']:.3f}" in printed
    assert "true \\ found" in printed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--db", "mitdb"], "it has synth"),
        (["--records", "train_pvc_1"], "no expert labels to score in the test split"),
        (["--model", "absent.tflite"], "absent.tflite"),
    ],
)
def test_mistakes_get_a_line(demo_corpus, capsys, options, message):
    assert main(["evaluate", str(demo_corpus), *options]) == 1
    assert message in capsys.readouterr().err
