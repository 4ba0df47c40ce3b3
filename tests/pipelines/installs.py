"""Install a wheel beside only what it declares, with links in place of downloads."""

import subprocess
import sys
from importlib import metadata
from os import environ

from packaging.requirements import Requirement


def install(wheel, site, preinstalled=()):
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile"]
    subprocess.run(
        [*pip, "--disable-pip-version-check", "-qq", "--target", site, wheel], check=True
    )
    (own,) = metadata.distributions(path=[str(site)])
    wanted = [(text, "") for text in (*own.requires, *preinstalled)]
    seen = set()
    while wanted:
        text, extra = wanted.pop()
        need = Requirement(text)
        if (need.marker and not need.marker.evaluate({"extra": extra})) or str(need) in seen:
            continue
        seen.add(str(need))
        package = metadata.distribution(need.name)
        wanted += [(text, extra) for text in package.requires or () for extra in ("", *need.extras)]
        _link(package, site)


def run_installed(site, *words):
    """Python with nothing on its path but `site`, started outside the checkout."""
    result = subprocess.run(
        [sys.executable, "-S", *map(str, words)],
        cwd=site.parent,
        env={**environ, "PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def _link(package, site):
    paths = [line.partition(",")[0].split("/") for line in package.read_text("RECORD").splitlines()]
    # Many packages share the folder `google`.
    for top in {"/".join(parts[: 2 if parts[0] == "google" else 1]) for parts in paths}:
        if top not in ("..", "__pycache__") and not (site / top).exists():
            (site / top).parent.mkdir(exist_ok=True)
            (site / top).symlink_to(package.locate_file(top))
