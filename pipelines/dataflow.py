"""What a job on Dataflow needs beyond the graph."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from apache_beam.options.pipeline_options import (
    GoogleCloudOptions,
    PipelineOptions,
    SetupOptions,
    TestOptions,
    WorkerOptions,
)
from apache_beam.options.pipeline_options_validator import PipelineOptionsValidator

from ecgcorpus.errors import EcgError
from pipelines.wheel import build_wheel


def check_options(options: PipelineOptions) -> None:
    cloud = options.view_as(GoogleCloudOptions)
    # Left without these, Beam asks gcloud for a region and creates a bucket, even in a dry run.
    for name in ("project", "region", "temp_location"):
        if not getattr(cloud, name):
            raise EcgError(f"--runner DataflowRunner needs --{name}")
    if errors := PipelineOptionsValidator(options, None).validate_gcs_path(cloud, "temp_location"):
        raise EcgError(errors[0])
    for name in ("template_location", "update"):
        if getattr(cloud, name):
            raise EcgError(f"--{name} does not apply: a build is one batch job, planned at launch")


def stage_package(options: PipelineOptions, folder: Path) -> None:
    """Have the workers install this very code, model and tables, unless their image has them."""
    setup = options.view_as(SetupOptions)
    setup.save_main_session = False  # the graph uses nothing from `__main__`
    if options.view_as(WorkerOptions).sdk_container_image:
        return
    setup.extra_packages = [*(setup.extra_packages or []), str(build_wheel(folder))]


def make_dry(options: PipelineOptions) -> None:
    options.view_as(TestOptions).dry_run = True
    options.view_as(GoogleCloudOptions).no_auth = True
    # Prebuilding would start Docker or Cloud Build.
    options.view_as(SetupOptions).prebuild_sdk_container_engine = None


@contextmanager
def following(result: Any) -> Iterator[None]:
    print(f"Dataflow job {result.job_id()} is submitted", file=sys.stderr)
    try:
        yield
    except KeyboardInterrupt:
        print(
            f"The job goes on; `gcloud dataflow jobs cancel {result.job_id()}` stops it.\n"
            "When it has ended, run this command again to finish the corpus.",
            file=sys.stderr,
        )
        raise
