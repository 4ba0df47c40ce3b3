import pytest

from tests.harmonise.runs import runs


def notes(*names):
    return [(100 * (index + 1), "+", name) for index, name in enumerate(names)]


def beats(symbols):
    return [(100 + 200 * index, symbol) for index, symbol in enumerate(symbols)]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("(N (AFIB (AFL (SVTA (BII (PM", "sinus afib flutter svt avb paced"),
        ("(VFIB (NOISE (ASYS (NSR", "ventricular noise other sinus"),
        ("(AFIB (B (T (N (B", "afib sinus"),
        ("(AFIB (VT (B", "afib ventricular afib"),
        ("(B (VT (N", "sinus ventricular sinus"),
        ("(AFIB (AB", "afib sinus"),
        ("(afib N", "afib sinus"),
    ],
)
def test_a_note_holds_until_the_next(expert, written, expected):
    found = runs(expert("vfdb", atr=notes(*written.split())), "rhythm")
    assert found[:2] == [(0, None), (100, expected.split()[0])]
    assert [name for _, name in found[1:]] == expected.split()


def test_an_unknown_note_is_counted_and_ends_the_rhythm_before_it(expert):
    labels = expert(atr=notes("(N", "(XYZ", "(B", "(AFIB"))
    assert runs(labels, "rhythm") == [(0, None), (100, "sinus"), (200, None), (400, "afib")]
    assert labels.unknown == {"rhythm (XYZ": 1}


def test_st_episodes_are_no_rhythms(expert):
    labels = expert("edb", atr=[(0, "+", "(N"), (500, "s", "(ST0-"), (900, "T", "(T1+")])
    assert (runs(labels, "rhythm"), labels.unknown) == ([(0, "sinus")], {})


def test_bundle_branch_beats_make_bbb_without_flicker(expert):
    marks = [(0, "+", "(N"), *beats("LLLVLANLLLL" + "NNNNRNNN" + "RRRRR"), (4400, "+", "(AFIB")]
    assert runs(expert(atr=marks), "rhythm") == [
        (0, "bbb"),
        (2200, "sinus"),
        (3800, "bbb"),
        (4400, "afib"),
    ]


def test_brackets_are_ventricular(expert):
    labels = expert(atr=[(0, "+", "(N"), (1000, "["), (2000, "]"), (4000, "[")])
    assert runs(labels, "rhythm") == [
        (0, "sinus"),
        (1000, "ventricular"),
        (2000, "sinus"),
        (4000, "ventricular"),
    ]


@pytest.mark.parametrize(
    ("last", "expected"), [([], (510, None)), ([(520, "+", "(VF")], (520, "ventricular"))]
)
def test_the_rhythm_ends_with_the_beat_labels_unless_it_has_no_beats(expert, last, expected):
    labels = expert("ltafdb", atr=[(0, "+", "(AFIB"), *beats("NNN"), *last])
    assert runs(labels, "rhythm") == [(0, "afib"), expected]


def test_only_the_layers_that_a_database_labelled_are_set(expert):
    labels = expert("svdb", n=600, atr=[(0, "+", "(N"), *beats("NNN")])
    assert runs(labels, "rhythm") == [(0, None)]
    assert labels.marks().notes[0] == "(N"


def test_cpsc2021_is_af_only_within_its_episodes(expert):
    labels = expert(
        "cpsc2021", comments=[" paroxysmal atrial fibrillation"], atr=notes("(AFIB", "(N")
    )
    assert runs(labels, "rhythm") == [(0, "sinus"), (100, "afib"), (200, "sinus")]
    assert labels.statements == ("164889003", "282825002")
