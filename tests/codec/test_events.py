import numpy as np
import pytest

from ecgcorpus import EcgError, codec


def test_the_bits_and_glyphs_are_the_published_ones():
    assert codec.encode([(2, 200), (4, 80), (6, 1024)]).tolist() == [0x0232, 0x0414, 0x06FF, 0x0601]
    assert codec.render_compact([(symbol, 4) for symbol in range(13)]) == "·?_*pqrstuwdj"
    assert codec.render_timed([(4, 96), (2, 64)]) == "p96 _64"


def test_decoding_joins_a_long_run():
    assert codec.decode(codec.encode([(2, 5000), (6, 40)])) == [(2, 5000), (6, 40)]


def test_nothing_encodes_to_nothing():
    assert codec.decode(codec.encode([])) == []
    assert codec.decode([]) == []


@pytest.mark.parametrize("seed", range(10))
def test_rounding_never_drifts(seed):
    ms = np.random.default_rng(seed).uniform(4, 1500, 2000)
    decoded = codec.decode(codec.encode(zip(np.arange(2000) % 13, ms, strict=True)))
    ends = np.cumsum([length for _, length in decoded])
    assert np.abs(ends - np.cumsum(ms)).max() <= 2


@pytest.mark.parametrize("seed", range(10))
def test_short_events_survive_and_the_total_holds(seed):
    ms = np.random.default_rng(seed).choice([0.5, 1, 3, 50], 300)
    symbols = (np.arange(300) % 13).tolist()
    decoded = codec.decode(codec.encode(zip(symbols, ms, strict=True)))
    assert [symbol for symbol, _ in decoded] == symbols
    assert abs(sum(length for _, length in decoded) - ms.sum()) <= 2


@pytest.mark.parametrize(
    "events",
    [
        [(2, -4)],
        [(2, np.nan)],
        [(256, 4)],
        [(-1, 4)],
        [(2.5, 4)],
        [(2, 4, 6), (1, 2, 3)],
        [("p", 4)],
    ],
)
def test_bad_events_are_refused(events):
    with pytest.raises(EcgError):
        codec.encode(events)


def test_a_symbol_without_a_glyph_is_refused():
    with pytest.raises(EcgError, match="13 is not a wave symbol"):
        codec.render_compact([(13, 4)])
