"""Public ECG databases as one tokenized corpus. For research, not diagnosis.

The names in `__all__` are the public interface. They load on first use, so that the command line
starts at once.
"""

from importlib import import_module
from typing import Any

__version__ = "0.3.0"

_HOMES = {
    "EcgError": "ecgcorpus.errors",
    "Layers": "ecgcorpus.label.layers",
    "StreamEncoder": "ecgcorpus.label.stream",
    "encode": "ecgcorpus.label.layers",
    "show": "ecgcorpus.report.show",
}
__all__ = ["EcgError", "Layers", "StreamEncoder", "codec", "encode", "show"]


def __getattr__(name: str) -> Any:
    if name == "codec":
        return import_module("ecgcorpus.codec")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'ecgcorpus' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
