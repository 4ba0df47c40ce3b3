"""Where the tables and the model are: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_HOME = _PACKAGE if (_PACKAGE / "schemas").is_dir() else _PACKAGE.parent

SCHEMAS = _HOME / "schemas"
MODELS = _HOME / "models"
SHIPPED_MODEL = MODELS / "labeller.tflite"
