"""`ecgcorpus train labeller --cross-validate`: score a recipe on people that it has not seen.

Holter databases have few patients, so all of `train` and `validation` are scored, each fold by
networks trained on the other. Short records are plentiful, so `validation` is enough for them.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ecgcorpus.evaluate.corpus import labelled_leads
from ecgcorpus.evaluate.reference import Reference
from ecgcorpus.evaluate.tasks import Tallies, estimate, tally_tasks
from ecgcorpus.label.labeller import Labeller
from ecgcorpus.label.networks import Networks
from ecgcorpus.label.scan import Scan
from ecgcorpus.report.tables import Table
from ecgcorpus.train.labeller import ABLATIONS
from ecgcorpus.train.labeller.data.steps import scan_records
from ecgcorpus.train.labeller.data.tracks import TOGETHER, Track, by_record
from ecgcorpus.train.labeller.networks.weights import FloatNetworks
from ecgcorpus.train.labeller.run import Run
from ecgcorpus.train.labeller.stages.second_stage import preferred


class Case(NamedTuple):
    """A held-out record's lead II, or its leads together, as the first stage sees it."""

    track: Track
    reference: Reference
    scan: Scan


def cross_validate(run: Run, without: Sequence[str] = ()) -> dict[str, dict[str, Tallies]]:
    """For the recipe and for each of its parts left out: the tallies for one lead and for all."""
    cases = _cases(run)
    results = {"": score(run, cases)}
    for part in without:
        other = run.without(part)
        results[part] = score(other, cases if ABLATIONS[part] == "sequence" else _cases(other))
    return results


def score(run: Run, cases: list[list[Case]]) -> dict[str, Tallies]:
    """Of each fold's cases, labelled by networks that were trained on the other fold."""
    labelled = []
    for fold, own in enumerate(cases):
        sequence, _ = run.sequence_model(run.scans((1 - fold,)), f"cross-validation/all-{fold}")
        labelled += label_cases(FloatNetworks(run.fold_models[1 - fold][0], sequence), own)
    return tally_cases(labelled)


def tables(results: dict[str, dict[str, Tallies]]) -> Iterator[Table]:
    """Each task's F1, and what it gains when a part is left out, with 95% intervals."""
    parts = [part for part in results if part]
    for mode, tallies in results[""].items():
        rows = [
            (
                f"{task.title}, {task.data}",
                str(estimate(subjects)),
                *(str(estimate(results[part][mode][task], subjects)) for part in parts),
            )
            for task, subjects in tallies.items()
        ]
        yield Table((mode, "F1", *(f"gain without {part}" for part in parts)), rows)


def held_out(run: Run, fold: int) -> Iterator[Case]:
    """A fold of the long training records, and every other person of `validation`."""
    people = set(sorted({track.subject for track in run.validation})[fold::2])
    parts = {
        "train": run.folds[fold],
        "validation": [track for track in run.validation if track.subject in people],
    }
    for split, tracks in parts.items():
        references = _references(run, split, {(track.db, track.record) for track in tracks})
        records = [preferred(x) for x in by_record(tracks) if (x[0].db, x[0].record) in references]
        for track, scan in scan_records(run.scanner(fold), records, alone=1):
            yield Case(track, references[track.db, track.record], scan)


def label_cases(networks: Networks, cases: list[Case]) -> list[tuple[Case, np.ndarray]]:
    labeller = Labeller(networks)
    return [
        (case, labeller.layers_of(case.scan, np.ones((1, len(case.track.inputs)), bool), 0)[:, 0])
        for case in cases
    ]


def tally_cases(labelled: list[tuple[Case, np.ndarray]]) -> dict[str, Tallies]:
    return {
        mode: tally_tasks(
            (track.db, track.subject, reference, layers)
            for (track, reference, _), layers in labelled
            if (track.lead == TOGETHER) == (mode == "together")
        )
        for mode in ("one lead", "together")
    }


def _references(
    run: Run, split: str, records: Collection[tuple[str, str]]
) -> dict[tuple[str, str], Reference]:
    dbs, names = (sorted({key[i] for key in records}) for i in (0, 1))
    leads = labelled_leads(run.corpus, split, dbs, names, all_leads=False) if records else ()
    return {(lead["db"], lead["record"]): reference for lead, reference, _ in leads}


def _cases(run: Run) -> list[list[Case]]:
    return [list(held_out(run, fold)) for fold in (0, 1)]
