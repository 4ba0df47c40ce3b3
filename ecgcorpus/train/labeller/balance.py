"""Undo the leanings that training gives the networks. The amounts were chosen on validation."""

import torch

from ecgcorpus.train.labeller.networks import BEAT_CLASSES, WAVE_CLASSES, SequenceNet, ShapeNet
from ecgcorpus.vocabulary import BEAT, FRAME, RHYTHM

# Added to logits. The QRS counts double in the loss, and comes out too wide.
_WAVES = {"p": 0.6, "qrs": -0.5}
_BEATS = {"vpc": 0.8, "supraventricular": 0.0}
_RHYTHMS = {"ventricular": -0.5}
# How much of the signal's correction to a beat's timing holds for a new patient.
_CORRECTION = 0.7


@torch.no_grad()
def balance_waves(shape: ShapeNet) -> None:
    for name, amount in _WAVES.items():
        shape.get_parameter("wave.bias")[FRAME[name] :: WAVE_CLASSES] += amount


@torch.no_grad()
def balance_classes(sequence: SequenceNet) -> None:
    for parameter in (*sequence.direct.parameters(), *sequence.head.parameters()):
        parameter[:BEAT_CLASSES] *= _CORRECTION
    bias = sequence.get_parameter("head.bias")
    for name, amount in _BEATS.items():
        bias[BEAT[name] - 1] += amount
    for name, amount in _RHYTHMS.items():
        bias[BEAT_CLASSES + RHYTHM[name]] += amount
