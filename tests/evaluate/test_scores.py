"""Small leads that can be scored by eye."""

import numpy as np
import pytest

from ecgcorpus.evaluate.reference import read_reference
from ecgcorpus.evaluate.scores import Scorecard, score_lead
from ecgcorpus.vocabulary import BEAT, FRAME, RHYTHM

TICKS = 2500


def expert_lead(db, marks=(), beat=255, rhythm=255):
    return {
        "db": db,
        "expert_marks": [{"ms": ms, "symbol": s, "annotator": a} for ms, s, a in sorted(marks)],
        "expert_frame": np.full(TICKS, 255, np.uint8),
        "expert_beat": np.broadcast_to(np.uint8(beat), TICKS),
        "expert_rhythm": np.broadcast_to(np.uint8(rhythm), TICKS),
    }


def model_layers(waves=(), rhythm=0):
    layers = np.zeros((3, TICKS), np.uint8)
    layers[2] = rhythm
    for start_ms, stop_ms, wave, *beat in waves:
        layers[:2, start_ms // 4 : stop_ms // 4] = [[FRAME[wave]], [BEAT[beat[0]] if beat else 0]]
    return layers


def wave(onset, offset, symbol, annotator):
    return [(onset, "(", annotator), (onset + 10, symbol, annotator), (offset, ")", annotator)]


def scores(lead, layers):
    return score_lead(read_reference(lead), layers).scores()


def test_boundaries_count_within_their_tolerance_and_strays_within_the_marked_span():
    marks = [*wave(2000, 2098, "N", "ii"), *wave(4000, 4098, "N", "ii")]
    found = [(400, 500, "qrs"), (2008, 2100, "qrs"), (3000, 3100, "qrs"), (4060, 4100, "paced_qrs")]
    waves = scores(expert_lead("ludb", marks), model_layers(found))["waves"]
    onsets, offsets = waves["boundaries"].values()
    assert (onsets["se"], onsets["ppv"], onsets["f1_150ms"]) == (1 / 2, 1 / 3, 0.8)
    assert (onsets["mean_error_ms"], onsets["sd_error_ms"]) == (34, 26)
    assert (offsets["f1"], offsets["mean_error_ms"]) == (0.8, 0)
    assert waves["f1"] == pytest.approx(0.6)


def test_qtdb_is_scored_around_its_marked_beats_by_one_annotator_and_without_t_onsets():
    marks = [*wave(1000, 1098, "N", "q1c"), *wave(1200, 1398, "t", "q1c")]
    marks += [*wave(9000, 9098, "N", "q1c"), *wave(5000, 5098, "N", "q2c"), (1040, "N", "man")]
    found = [(1000, 1100, "qrs"), (1300, 1400, "t"), (3000, 3100, "qrs"), (9000, 9100, "qrs")]
    result = scores(expert_lead("qtdb", marks), model_layers([*found, (9120, 9200, "qrs")]))
    f1 = {name: each["f1"] for name, each in result["waves"]["boundaries"].items()}
    assert f1 == {"qrs_on": 0.8, "qrs_off": 0.8, "t_off": 1}
    assert "beats" not in result


def test_beats_are_scored_end_to_end():
    marks = [(1000 * second, symbol, "atr") for second, symbol in enumerate("~NVVFA|N")]
    calls = {1: "sinus", 2: "vpc", 4: "vpc", 5: "vpc", 6: "vpc", 7: "none", 9: "vpc"}
    found = [(1000 * second + 100, 1000 * second + 180, "qrs", c) for second, c in calls.items()]
    labelled = np.where(np.arange(TICKS) < 2000, 0, 255)
    beats = scores(expert_lead("mitdb", marks, labelled), model_layers(found))["beats"]
    assert (beats["qrs"]["se"], beats["qrs"]["ppv"]) == (5 / 6, 5 / 6)
    # The fusion beat is no false call, and nobody labelled the time of the last one.
    assert (beats["classes"]["vpc"]["se"], beats["classes"]["vpc"]["ppv"]) == (1 / 2, 1 / 3)
    matrix = np.array(beats["confusion"])
    assert matrix[BEAT["vpc"], BEAT["none"]] == matrix[BEAT["none"], BEAT["vpc"]] == 1
    assert matrix[BEAT["sinus"], BEAT["unknown"]] == 1


def test_rhythm_by_duration_forgives_af_in_flutter_and_anything_in_noise():
    true = np.repeat([RHYTHM[name] for name in ("afib", "sinus", "flutter", "noise")] + [255], 500)
    result = scores(expert_lead("mitdb", rhythm=true), model_layers(rhythm=RHYTHM["afib"]))
    classes = result["rhythm_by_duration"]["classes"]
    assert classes["afib"] == {"se": 1, "ppv": 0.5, "f1": 2 / 3, "support": 2, "found": 4}
    assert classes["flutter"]["se"] == 0


def test_a_statement_is_scored_by_the_majority_of_its_record():
    mostly_afib = np.repeat([RHYTHM["sinus"], RHYTHM["afib"]], [1200, 1300])
    card = Scorecard()
    for name, records in {"afib": 8, "sinus": 8, "avb": 4}.items():
        reference = read_reference(expert_lead("ptbxl", rhythm=RHYTHM[name]))
        for _ in range(records):
            card.add(score_lead(reference, model_layers(rhythm=mostly_afib)))
    result = card.scores()
    assert "rhythm_by_duration" not in result
    assert result["rhythm_by_record"]["classes"]["afib"]["ppv"] == 8 / 20
    assert result["rhythm_by_record"]["macro_f1"] == pytest.approx((16 / 28 + 0) / 2)
