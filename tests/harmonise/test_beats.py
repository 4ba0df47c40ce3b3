import numpy as np
import pytest

from ecgcorpus.harmonise import harmonise
from tests.harmonise.runs import runs
from tests.read.recordings import record_at, write_marks, write_wfdb


def test_a_beat_is_80_ms_and_only_the_time_between_beats_is_none(expert):
    labels = expert(atr=[(100, "N"), (200, "|"), (300, "V"), (400, "x"), (500, "A")])
    assert runs(labels, "beat") == [
        (0, None),
        (90, "sinus"),
        (110, "none"),
        (290, "vpc"),
        (310, "none"),
        (490, "supraventricular"),
        (510, None),
    ]
    assert runs(labels, "frame") == runs(labels, "rhythm") == [(0, None)]


def test_each_symbol_has_its_class(expert):
    classes = {1: "NLRBej", 2: "VEr", 3: "/", 4: "F", 5: "Qf", 6: "AaJSn", 255: "?"}
    pairs = [(symbol, value) for value, symbols in classes.items() for symbol in symbols]
    labels = expert(atr=[(100 * i + 50, symbol) for i, (symbol, _) in enumerate(pairs)])
    assert labels.layers()[1, 50 : 100 * len(pairs) : 100].tolist() == [v for _, v in pairs]


def test_close_beats_stay_apart(expert):
    names = [name for _, name in runs(expert(atr=[(3, "V"), (15, "V"), (4999, "V")]), "beat")]
    assert names == ["vpc", "none", "vpc", None, "vpc"]


@pytest.mark.parametrize(
    ("next_beat", "between", "expected"),
    [(1600, [], "none"), (3000, [], None), (900, [(200, "["), (300, "!"), (800, "]")], None)],
)
def test_a_pause_is_none_but_a_stretch_without_beat_labels_is_not(
    expert, next_beat, between, expected
):
    assert runs(expert(atr=[(100, "N"), *between, (next_beat, "N")]), "beat")[2] == (110, expected)


def test_beats_skipped_in_noise_are_not_called_absent(tmp_path):
    write_wfdb(tmp_path / "r", n=5000)
    marks = [(100, "N"), (200, "~"), (1000, "~"), (1100, "N"), (2100, "N")]
    write_marks(tmp_path / "r", "atr", marks, subtype=np.array([0, 3, 0, 0, 0]))
    record = record_at(tmp_path)
    assert harmonise(record, record.leads)[0].layers()[1, [600, 1600]].tolist() == [255, 0]


def test_an_unknown_symbol_is_kept_counted_and_left_unlabelled(tmp_path):
    write_wfdb(tmp_path / "r")
    marks = [(100, "N"), (300, "Z"), (500, "N")]
    write_marks(tmp_path / "r", "atr", marks, custom_labels=[(42, "Z", "our own")])
    record = record_at(tmp_path)
    (labels,) = harmonise(record, record.leads)
    assert labels.unknown == {"symbol Z": 1}
    assert labels.layers()[1, [200, 300]].tolist() == [0, 255]
    assert labels.marks().symbols.tolist() == ["N", "Z", "N"]


def test_marks_keep_their_times_and_those_past_the_end_are_counted(expert):
    marks = [(1, "+", "(AFIB\0junk"), (77, "N", "None"), (3599, "V"), (3600, "N"), (9000, "N")]
    labels = expert(fs=360, n=3600, atr=marks)
    assert list(zip(*labels.marks(), strict=True)) == [
        (3, "+", "(AFIB", "atr"),
        (214, "N", "", "atr"),
        (9997, "V", "", "atr"),
    ]
    assert labels.marks(4, 9997).ms.tolist() == [214]
    assert labels.dropped_marks == 2


def test_marks_that_count_at_their_own_rate(tmp_path):
    write_wfdb(tmp_path / "r", fs=360)
    write_marks(tmp_path / "r", "atr", [(400, "N"), (2400, "V"), (2500, "N")], fs=1000)
    record = record_at(tmp_path)
    (labels,) = harmonise(record, record.leads)
    assert (labels.marks().ms.tolist(), labels.beat_ticks.tolist()) == ([400, 2400], [100, 600])


def test_any_range_equals_that_part_of_the_whole(expert):
    labels = expert(atr=[(0, "+", "(N"), *((tick, "N") for tick in range(100, 5000, 190))])
    for start, stop in [(0, 0), (0, 90), (90, 110), (95, 96), (1234, 5000)]:
        assert np.array_equal(labels.layers(start, stop), labels.layers()[:, start:stop])


def test_machine_annotations_are_not_read(expert):
    labels = expert("sddb", ari=[(100, "N"), (300, "N")])
    assert (labels.layers() == 255).all()
    assert not len(labels.marks().ms)
