"""Undo the leanings that training gives the sequence network.

The amounts were chosen by cross-validation, and on the validation split for the resting ECGs.
"""

import torch

from ecgcorpus.train.labeller.networks.modules import BEAT_CLASSES, SequenceNet
from ecgcorpus.vocabulary import BEAT, RHYTHM

# Added to logits, since the batches hold more of some classes than recordings do.
_BEATS = {"vpc": 0.4, "supraventricular": -0.3}
_RHYTHMS = {"ventricular": -0.8, "paced": -0.7, "afib": 0.5, "flutter": 1.0}
# The two networks err differently, so the shape network's logits are added to this one's, and its
# own rhythm logits are scaled down.
_OWN_SHARE, _LOGIT_WEIGHT = 0.6, 1.4


@torch.no_grad()
def balance_classes(sequence: SequenceNet) -> None:
    for layer in (sequence.timing_head, sequence.direct, sequence.head):
        for parameter in layer.parameters():
            parameter[BEAT_CLASSES:] *= _OWN_SHARE
    sequence.defer_to_logits(_LOGIT_WEIGHT)
    bias = sequence.get_parameter("head.bias")
    for name, amount in _BEATS.items():
        bias[BEAT[name] - 1] += amount
    for name, amount in _RHYTHMS.items():
        bias[BEAT_CLASSES + RHYTHM[name]] += amount
