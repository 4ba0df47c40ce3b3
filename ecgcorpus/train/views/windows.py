"""Windows of any length, with a label and a loss mask for each sample."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

import numpy as np

from ecgcorpus.corpus.reader import Row
from ecgcorpus.dsp.excerpt import resampled_length
from ecgcorpus.errors import EcgError
from ecgcorpus.train.views.signals import SignalView
from ecgcorpus.train.views.stored import Chunk
from ecgcorpus.vocabulary import LAYERS, UNLABELLED


@dataclass(eq=False)
class Windows(SignalView):
    """A window every `stride_seconds`, by default end to end. A record's last one is padded.

    An item adds `start_ms`, the layers `frame`, `beat` and `rhythm`, and for each a mask such as
    `frame_mask`, which is true where the sample is both labelled and present.
    """

    _: KW_ONLY
    stride_seconds: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        stride = self.seconds if self.stride_seconds is None else self.stride_seconds
        if not 1 <= stride * self._fs < np.inf:
            raise EcgError(f"a stride of {stride} s is no whole sample")
        self._stride = round(stride * self._fs)

    def _cut(self, leads: list[Row]) -> Iterator[Chunk]:
        length = resampled_length(len(leads[0]["signal"]), leads[0]["fs"], self._fs)
        # No window opens once an earlier one has reached the end.
        stop = min(length, max(1, length - self._length + self._stride))
        firsts = np.arange(0, stop, self._stride)
        for which, chunk in self._windows(leads, firsts):
            chunk["start_ms"] = np.rint(firsts[which] * 1000 / self._fs).astype(np.int64)
            for layer in LAYERS:
                dense = self._dense(leads[0], layer, firsts[which])
                chunk[layer] = dense.astype(np.int64)
                chunk[f"{layer}_mask"] = (dense != UNLABELLED) & chunk["present"][:, 0]
            yield chunk
