import numpy as np
import pytest
import torch
from torch import nn

from ecgcorpus.errors import EcgError
from ecgcorpus.train.loop import Budget, Recipe, fit


class Line(Recipe):
    """Fit y = 3x through dropout, so that torch's generator matters too."""

    name = "line"
    learning_rate = 0.2

    def __init__(self, fail_at=None, scores=None):
        torch.manual_seed(0)
        self.model = nn.Sequential(nn.Linear(1, 1), nn.Dropout(0.01))
        self.fail_at, self.scores, self.calls, self.slopes = fail_at, scores, 0, []

    def batch(self, rng):
        self.calls += 1
        if self.calls == self.fail_at:
            raise KeyboardInterrupt
        return (rng.standard_normal((8, 1), np.float32),)

    def loss(self, x):
        return (self.model(x) - 3 * x).square().mean()

    def validate(self, model):
        self.slopes.append(model[0].weight.item())
        return self.scores.pop(0) if self.scores else -abs(self.slopes[-1] - 3)

    @property
    def slope(self):
        return self.model[0].weight.item()


def test_an_interrupted_run_resumes_to_the_same_weights(tmp_path):
    whole, resumed, other_seed = Line(), Line(), Line()
    fit(whole, tmp_path / "whole", Budget(steps=80))
    with pytest.raises(KeyboardInterrupt):
        fit(Line(fail_at=35), tmp_path / "cut", Budget(steps=80))
    progress = fit(resumed, tmp_path / "cut", Budget(steps=80))
    fit(other_seed, tmp_path / "other", Budget(steps=80, seed=1))
    assert (progress.step, resumed.calls) == (80, 50)
    assert resumed.slope == whole.slope != other_seed.slope
    assert whole.slope == pytest.approx(3, abs=0.1)


def test_the_weights_that_validated_best_are_kept(tmp_path):
    recipe = Line(scores=[1, 5, 2, 2, 2, 2, 2, 2])
    assert fit(recipe, tmp_path, Budget(steps=16)).best_score == 5
    assert recipe.slope == recipe.slopes[1] != recipe.slopes[-1]


def test_minutes_end_a_run(tmp_path):
    progress = fit(Line(), tmp_path, Budget(minutes=1e-9))
    assert (progress.step, len(progress.curve)) == (1, 1)


@pytest.mark.parametrize(
    ("change", "message"), [("name", "holds line with seed 0"), ("data", "another corpus")]
)
def test_another_run_leaves_a_checkpoint_alone(tmp_path, change, message):
    fit(Line(), tmp_path, Budget(steps=1))
    saved, other = (tmp_path / "checkpoint.pt").read_bytes(), Line()
    setattr(other, change, "other")
    with pytest.raises(EcgError, match=message):
        fit(other, tmp_path, Budget(steps=2))
    assert (tmp_path / "checkpoint.pt").read_bytes() == saved


def test_a_damaged_checkpoint_is_named(tmp_path):
    (tmp_path / "checkpoint.pt").write_text("not one")
    with pytest.raises(EcgError, match=r"checkpoint\.pt: not a checkpoint"):
        fit(Line(), tmp_path, Budget(steps=1))
