from itertools import groupby

from ecgcorpus.vocabulary import CLASSES, LAYERS


def runs(expert, layer):
    """A layer as [(first tick, class name), ...], with None for unlabelled."""
    track = expert.layers()[LAYERS.index(layer)].tolist()
    groups = groupby(range(len(track)), track.__getitem__)
    return [
        (next(ticks), None if value == 255 else CLASSES[layer][value]) for value, ticks in groups
    ]
