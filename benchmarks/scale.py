"""How a build grows with a record's length and with the number of records, on generated input.

    python -m benchmarks.scale [long] [plan] [million] [dask]

long     one record of --hours, and one ten times as long
plan     dry runs of 20,000 and 200,000 records in MIMIC's layout
million  a dry run of a million for Dataflow, which submits nothing
dask     --records built locally, and on Dask with one of two workers killed half-way

It takes about 1 GB of temporary space.
"""

import argparse
import hashlib
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest import mock

from benchmarks.measure import Measured, measure_build, measure_command
from benchmarks.stand_ins import write_long_record, write_mimic, write_mimic_list

MIMIC = ["--db", "mimic", "--layout", "multilead"]
BUILD = [sys.executable, "-m", "pipelines.build"]
DATAFLOW = ["--runner=DataflowRunner", "--project=some-project", "--region=europe-west4"]
DATAFLOW += ["--temp_location=gs://some-bucket/tmp", "--sdk_container_image=some-image"]
DATAFLOW += ["--experiments=disable_logging_submission_environment"]


def report(what: str, run: Measured) -> None:
    figures = f"{run.wall_s:.1f} s, {run.cpu_s:.1f} CPU-s, largest process {run.peak_mb:.0f} MB"
    print(f"{what}: {figures}", flush=True)


def report_growth(small: Measured, large: Measured) -> None:
    print(
        f"ten times as much: {large.cpu_s / small.cpu_s:.1f}x the CPU time, "
        f"{large.peak_mb / small.peak_mb:.2f}x the memory"
    )


def long(scratch: Path, args: argparse.Namespace) -> None:
    runs = []
    for hours in (args.hours, 10 * args.hours):
        write_long_record(folder := scratch / f"{hours}h", hours)
        runs.append(measure_build("--input", folder, "--workers", args.workers))
        report(f"{runs[-1].hours:g} h in one record", runs[-1])
    report_growth(*runs)


def plan(scratch: Path, args: argparse.Namespace) -> None:
    runs = []
    for count in (20_000, 200_000):
        write_mimic_list(folder := scratch / str(count) / "mimic", count)
        runs.append(measure_build(*MIMIC, "--source", folder, "--dry-run"))
        report(f"planning {runs[-1].printed.strip()}", runs[-1])
    report_growth(*runs)


def million(scratch: Path, args: argparse.Namespace) -> None:
    """In this process, to catch the job that would be sent."""
    from apache_beam.runners.dataflow.dataflow_runner import DataflowRunner

    from pipelines.build import main as build

    write_mimic_list(scratch / "mimic", 1_000_000)
    sizes = []

    def run_pipeline(*arguments: Any, real: Any = DataflowRunner.run_pipeline) -> Any:
        result = real(*arguments)
        sizes.append(result.job.proto_pipeline.ByteSize())
        return result

    started, started_cpu = time.perf_counter(), time.process_time()
    flags = [*MIMIC, "--source", str(scratch), "--out", str(scratch / "corpus"), *DATAFLOW]
    with mock.patch.object(DataflowRunner, "run_pipeline", run_pipeline):
        if build([*flags, "--dry-run"]):
            raise SystemExit(1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    run = Measured(time.perf_counter() - started, time.process_time() - started_cpu, peak_mb)
    report(f"planning a million, with a graph of {sizes[0] / 1e6:.2f} MB", run)


def dask(scratch: Path, args: argparse.Namespace) -> None:
    write_mimic(scratch / "mimic", args.records, args.seconds, args.leads)
    build = [*BUILD, *MIMIC, "--source", scratch / "mimic", "--out"]
    local, cluster = scratch / "local", scratch / "cluster"
    what = f"{args.records:,} records of {args.seconds:g} s in {' '.join(args.leads)}"
    report(f"building {what}", measure_command([*build, local, "--workers", args.workers]))
    report("resuming, with nothing to do", measure_command([*build, local]))
    report("verifying", measure_command([sys.executable, "-m", "ecgcorpus", "verify", local]))
    manifest = json.loads((local / "manifest.json").read_text())
    print(f"{len(manifest['shards'])} shards, {len(manifest['copies'])} copies left out")

    def finished() -> int:
        return len(list(cluster.glob(".build/receipts/*.json")))

    with ExitStack() as stack:
        address, victim = _start_cluster(stack, scratch)
        flags = ["--runner=DaskRunner", f"--dask_client_address={address}"]
        launcher = _start(stack, [*build, cluster, *flags], stdout=subprocess.DEVNULL)
        while finished() < len(manifest["shards"]) / 2 and launcher.poll() is None:
            time.sleep(0.5)
        victim.kill()
        print(f"killed one of two Dask workers after {finished()} shards", flush=True)
        if launcher.wait():
            raise SystemExit("the build on Dask failed")
    if _contents(cluster) != _contents(local):
        raise SystemExit("the build on Dask gave other bytes than the local one")
    print(f"all {len(_contents(local))} files have the same bytes as the local build's")


def _start_cluster(stack: ExitStack, folder: Path) -> tuple[str, subprocess.Popen]:
    """A scheduler and two workers on loopback. Gives its address and one of the workers."""
    from distributed import Client

    file = folder / "scheduler.json"
    common = [f"--scheduler-file={file}", "--host=127.0.0.1", "--no-dashboard"]
    common += ["--dashboard-address=127.0.0.1:0"]
    roles = [["scheduler", "--port=0"], *[["worker", "--nthreads=1", "--no-nanny"]] * 2]
    processes = [
        _start(stack, [sys.executable, "-m", "dask", *role, *common], stderr=subprocess.DEVNULL)
        for role in roles
    ]
    with Client(scheduler_file=str(file), timeout=300) as client:
        client.wait_for_workers(2, timeout=300)
    return json.loads(file.read_text())["address"], processes[-1]


def _start(stack: ExitStack, command: list, **streams: Any) -> subprocess.Popen:
    process = stack.enter_context(subprocess.Popen(list(map(str, command)), **streams))
    stack.callback(process.kill)
    return process


def _contents(folder: Path) -> dict[Path, str]:
    files = (path for path in folder.rglob("*") if path.is_file() and ".build" not in path.parts)
    return {x.relative_to(folder): hashlib.sha256(x.read_bytes()).hexdigest() for x in files}


PARTS: dict[str, Callable[[Path, argparse.Namespace], None]] = {
    part.__name__: part for part in (long, plan, dask, million)
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help="default: all")
    add("--hours", type=float, default=5)
    add("--records", type=int, default=50_000)
    add("--seconds", type=float, default=2, help="of each of those records")
    add("--leads", nargs="+", default=["II"], help="of each of those records")
    add("--workers", type=int, default=os.cpu_count())
    args = parser.parse_args()
    if unknown := set(args.parts) - PARTS.keys():
        parser.error(f"no part {min(unknown)!r}; there are {', '.join(PARTS)}")
    # `million` is always last: it runs in this process, whose peak memory later commands inherit.
    for name in sorted(args.parts or PARTS, key=list(PARTS).index):
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[name](Path(scratch), args)


if __name__ == "__main__":
    main()
