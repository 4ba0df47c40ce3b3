"""How often the pacer-spike token appears in MIT-BIH: at paced beats, and in unpaced records.

    python -m pipelines.build --db mitdb --leads all --out corpus
    python -m benchmarks.spikes corpus

MIT-BIH marks beats, not spikes. A paced beat counts as found when a spike token lies from 150 ms
before its mark to 50 ms after, so a lead that shows no spike scores low without being wrong.
"""

import argparse

import numpy as np

from ecgcorpus.codec.runs import true_runs
from ecgcorpus.corpus.reader import open_corpus
from ecgcorpus.corpus.schema import TICKS_PER_HOUR
from ecgcorpus.evaluate.matching import match_events
from ecgcorpus.report.tables import Table, format_table, number
from ecgcorpus.vocabulary import TICK_MS, WAVE

_PACED, _FUSED = "/", "f"
_AHEAD_MS, _TOLERANCE_MS = 50, 100


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("corpus", help="built with a labeller")
    parser.add_argument("--db", default="mitdb")
    parser.add_argument("--split", help="default: all")
    args = parser.parse_args(argv)

    rows, false_spikes, unpaced_hours = [], {}, 0.0
    for lead in open_corpus(args.corpus).leads(
        args.db, args.split, None, ["tokens", "expert_marks"]
    ):
        spikes_ms = true_runs(lead["tokens"] == WAVE["spike"])[0] * TICK_MS
        marks = [
            mark
            for mark in lead["expert_marks"]
            if mark["symbol"] in (_PACED, _FUSED) and mark["annotator"] == "atr"
        ]
        if not marks:
            false_spikes[f"{lead['record']} {lead['lead']}"] = len(spikes_ms)
            unpaced_hours += len(lead["tokens"]) / TICKS_PER_HOUR
            continue
        expected_ms = np.array([mark["ms"] - _AHEAD_MS for mark in marks])
        found, _ = match_events(expected_ms, spikes_ms, _TOLERANCE_MS)
        paced = np.array([mark["symbol"] == _PACED for mark in marks])
        share = paced[found].sum() / paced.sum() if paced.any() else None
        figures = number(paced.sum()), number(share, 3), number(len(spikes_ms) - len(found))
        rows.append([lead["record"], lead["lead"], lead["split"], *figures])

    head = ["record", "lead", "split", "paced beats", "with a spike", "spikes at no paced beat"]
    print(format_table(Table(head, sorted(rows), names=3)))
    total = sum(false_spikes.values())
    print(f"\nunpaced: {total:,} spikes in {unpaced_hours:.1f} h of {len(false_spikes)} leads")
    for name, count in false_spikes.items():
        if count:
            print(f"  {name}: {count:,}")


if __name__ == "__main__":
    main()
