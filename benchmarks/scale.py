"""How time and memory grow with a record's length, and planning with the number of records.

    python -m benchmarks.scale [--hours 5] [--records 50000] [--workers N]

The input is generated. It takes about 0.3 GB of temporary space.
"""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
import wfdb

from benchmarks.measure import measure_build
from ecgcorpus.synth import generate
from ecgcorpus.vocabulary import TICK_FS

FS = 360
LOOP_S = 600
SHORT_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")


def header(name: str, fs: int, n_samples: int, leads: tuple[str, ...]) -> str:
    lines = [f"{name}.dat 16 1000/mV 16 0 0 0 0 {lead}\n" for lead in leads]
    return f"{name} {len(leads)} {fs} {n_samples}\n{''.join(lines)}"


def write_long_record(folder: Path, hours: float) -> None:
    """Ten minutes with ectopic beats, over and over, with a mark on every beat."""
    folder.mkdir()
    loop, count = generate(0, "pvc", LOOP_S, FS), max(1, round(hours * 3600 / LOOP_S))
    samples = np.rint(loop.signal_mv[0] * 1000).astype("<i2").tobytes()
    with (folder / "long.dat").open("wb") as file:
        file.writelines([samples] * count)
    (folder / "long.hea").write_text(header("long", FS, count * LOOP_S * FS, ("II",)))
    ticks, symbols = zip(
        *((tick, symbol) for tick, symbol, note in loop.marks if not note), strict=True
    )
    times = np.add.outer(np.arange(count) * LOOP_S * FS, np.array(ticks) * FS // TICK_FS)
    wfdb.wrann("long", "atr", times.ravel(), list(symbols) * count, write_dir=str(folder))


def write_short_records(folder: Path, count: int) -> None:
    """Planning reads headers only, so the signal files are sparse."""
    folder.mkdir()
    for name in (f"JS{index:05}" for index in range(count)):
        text = header(name, 500, 5000, SHORT_LEADS) + "#Age: 60\n#Sex: Male\n#Dx: 426783006\n"
        (folder / f"{name}.hea").write_text(text)
        (folder / f"{name}.dat").touch()
        os.truncate(folder / f"{name}.dat", 5000 * 2 * len(SHORT_LEADS))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--hours", type=float, default=5, help="the long one is ten times this")
    parser.add_argument("--records", type=int, default=50_000)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        runs = []
        for hours in (args.hours, 10 * args.hours):
            folder = Path(scratch, f"{hours}h")
            write_long_record(folder, hours)
            runs.append(run := measure_build("--input", folder, "--workers", args.workers))
            print(
                f"{run.hours:g} h in one record: {run.wall_s:.1f} s, {run.cpu_s:.1f} CPU-s, "
                f"largest process {run.peak_mb:.0f} MB"
            )
        print(
            f"ten times the signal: {runs[1].wall_s / runs[0].wall_s:.1f}x the time, "
            f"{runs[1].peak_mb / runs[0].peak_mb:.2f}x the memory"
        )
        write_short_records(Path(scratch, "chapman"), args.records)
        plan = measure_build("--db", "chapman", "--source", scratch, "--dry-run")
        print(
            f"planning {plan.printed.strip()}: {plan.wall_s:.1f} s, {plan.cpu_s:.1f} CPU-s, "
            f"{plan.peak_mb:.0f} MB"
        )


if __name__ == "__main__":
    main()
