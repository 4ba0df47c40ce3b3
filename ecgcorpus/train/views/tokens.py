"""`input_ids`, packed into sequences of one length."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

import numpy as np

from ecgcorpus.errors import EcgError
from ecgcorpus.tokenize.ids import BOS, EOS, PAD, WORDS
from ecgcorpus.train.views.stored import Chunk
from ecgcorpus.train.views.view import Part, View

IGNORED = -100  # what torch's and transformers' losses leave out


@dataclass(eq=False)
class Tokens(View):
    """Each lead as `<bos> ... <eos>`, end to end, cut every `length` tokens.

    The last sequence of a shard is padded. An item has `input_ids`, `attention_mask` and `labels`,
    which are what a causal model from `transformers` takes.
    """

    _: KW_ONLY
    length: int = 512

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_model()
        if self.length < 2:
            raise EcgError("length must be 2 tokens or more")

    def _chunks(self, part: Part) -> Iterator[Chunk]:
        rest = np.zeros(0, np.int64)
        for lead in self._leads(part, ["input_ids"]):
            if lead["input_ids"].max(initial=0) >= len(WORDS):
                raise EcgError(
                    "the corpus's input_ids are of a newer vocabulary; upgrade ecgcorpus"
                )
            ids = np.concatenate([rest, [BOS], lead["input_ids"], [EOS]])
            whole, rest = np.split(ids, [len(ids) // self.length * self.length])
            if len(whole):
                yield self._packed(whole)
        if len(rest):
            yield self._packed(np.pad(rest, (0, self.length - len(rest)), constant_values=PAD))

    def _packed(self, ids: np.ndarray) -> Chunk:
        ids = ids.reshape(-1, self.length)
        return {
            "input_ids": ids,
            "attention_mask": (ids != PAD).astype(np.int64),
            "labels": np.where(ids == PAD, IGNORED, ids),
        }
