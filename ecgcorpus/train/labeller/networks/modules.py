"""The labeller's two networks.

Both are `Conv2d` of height 1 on channels-last data, which is what the CPU kernels of torch and of
TFLite are fast at. Neither pools over its whole input, so a label depends on nearby signal alone.
"""

import torch
from torch import Tensor, nn

from ecgcorpus.label.extra_features import BEAT_LOGITS, EXTRA_FEATURES, LOGITS_END
from ecgcorpus.label.features import LEAD_FEATURES
from ecgcorpus.label.timing import TIMING_FEATURES
from ecgcorpus.vocabulary import BEAT, RHYTHM

WAVE_CLASSES = 4  # other, P, QRS, T; a QRS is paced when its beat is
BEAT_CLASSES = len(BEAT) - 1  # `none` is wherever there is no QRS
RHYTHM_CLASSES = len(RHYTHM)

FEATURES = LEAD_FEATURES + EXTRA_FEATURES
# What a database with no signal can supply: the times of beats, and which are ventricular or paced.
TIMING_INPUTS = [*range(TIMING_FEATURES), *(BEAT_LOGITS + BEAT[k] - 1 for k in ("vpc", "paced"))]


def low_precision(device: torch.device, wanted: bool = True) -> torch.autocast:
    """bfloat16 where the hardware has it, which nearly doubles the speed of training."""
    if device.type == "cuda":
        native = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        native = torch.cpu._is_avx512_bf16_supported()
    return torch.autocast(device.type, torch.bfloat16, enabled=wanted and native)


def conv(inputs: int, outputs: int, kernel: int, stride: int = 1, dilation: int = 1) -> nn.Module:
    padding = (dilation * (kernel - 1) + 1 - stride) // 2
    return nn.Sequential(
        nn.Conv2d(
            inputs, outputs, (1, kernel), (1, stride), (0, padding), (1, dilation), bias=False
        ),
        nn.BatchNorm2d(outputs),
        nn.ReLU(inplace=True),
    )


def to_planes(steps: Tensor) -> Tensor:
    """(batch, time, channels) -> (batch, channels, 1, time), with no copy."""
    return steps.unsqueeze(1).permute(0, 3, 1, 2)


def to_steps(planes: Tensor, factor: int = 1) -> Tensor:
    """The inverse of `to_planes`, with each step's channels dealt out to `factor` steps."""
    return planes.permute(0, 2, 3, 1).reshape(planes.shape[0], -1, planes.shape[1] // factor)


class Block(nn.Module):
    """A dilated residual block."""

    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.wide = conv(width, width, 3, dilation=dilation)
        self.mix = nn.Conv2d(width, width, 1)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.mix(self.wide(x))


class Up(nn.Module):
    """Double the rate, add the encoder's features of that rate, and smooth."""

    def __init__(self, inputs: int, outputs: int, kernel: int) -> None:
        super().__init__()
        self.spread = nn.Conv2d(inputs, 2 * outputs, 1)
        self.smooth = conv(outputs, outputs, kernel)

    def forward(self, x: Tensor, skip: Tensor) -> Tensor:
        return self.smooth(to_planes(to_steps(self.spread(x), 2)) + skip)


class ShapeNet(nn.Module):
    """A U-Net over the signal: wave logits every tick, beat every 8 and rhythm every 32."""

    def __init__(self) -> None:
        super().__init__()
        self.down = nn.ModuleList(
            [
                nn.Sequential(conv(4, 32, 3), conv(32, 32, 5)),
                nn.Sequential(conv(32, 48, 4, 2), conv(48, 48, 5)),
                nn.Sequential(conv(48, 64, 4, 2), conv(64, 64, 5)),
            ]
        )
        blocks = (Block(96, dilation) for dilation in (1, 2, 4, 8, 5))
        self.context = nn.Sequential(conv(64, 96, 4, 2), *blocks)
        self.up = nn.ModuleList([Up(96, 64, 3), Up(64, 48, 3), Up(48, 32, 5)])
        self.wave = nn.Conv2d(32, 4 * WAVE_CLASSES, 1)
        self.beat = nn.Conv2d(48, BEAT_CLASSES, 1)
        self.rhythm = nn.Conv2d(96, RHYTHM_CLASSES, 1)

    def forward(self, signal: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        by_4 = self.down[0](to_planes(signal.reshape(len(signal), -1, 4)))
        by_8 = self.down[1](by_4)
        by_16 = self.down[2](by_8)
        by_32 = self.context(by_16)
        by_8 = self.up[1](self.up[0](by_32, by_16), by_8)
        by_4 = self.up[2](by_8, by_4)
        return to_steps(self.wave(by_4), 4), to_steps(self.beat(by_8)), to_steps(self.rhythm(by_32))


class Tower(nn.Module):
    """Residual blocks over steps. A negative dilation looks only back, which adds no delay."""

    def __init__(self, inputs: int, width: int, dilations: tuple[int, ...]) -> None:
        super().__init__()
        self.dilations = dilations
        self.embed = nn.Conv2d(inputs, width, 1)
        self.wide = nn.ModuleList(
            nn.Conv2d(width, width, (1, 3), dilation=(1, abs(d))) for d in dilations
        )
        self.mix = nn.ModuleList(nn.Conv2d(width, width, 1) for _ in dilations)

    def forward(self, x: Tensor, present: Tensor | None) -> Tensor:
        x = self.embed(x)
        for dilation, wide, mix in zip(self.dilations, self.wide, self.mix, strict=True):
            # Masked steps look like the padding beyond a record's end.
            seen = x if present is None else x * present
            padding = (dilation, dilation) if dilation > 0 else (-2 * dilation, 0)
            x = x + mix(wide(nn.functional.pad(seen, padding)).relu())
        return x


class SequenceNet(nn.Module):
    """Beat and rhythm logits for each step, from about a minute of steps.

    One tower reads timing alone, which differs less between people than shape does, and can learn
    from annotations that have no signal. The other corrects it with what the signal shows.
    """

    def __init__(self) -> None:
        super().__init__()
        classes = BEAT_CLASSES + RHYTHM_CLASSES
        self.pick = nn.Conv2d(FEATURES, len(TIMING_INPUTS), 1, bias=False).requires_grad_(False)
        self.pick.weight.copy_(torch.eye(FEATURES)[TIMING_INPUTS, :, None, None])
        self.timing = Tower(len(TIMING_INPUTS), 48, (1, 2, 4, -4, -8, -16, 1))
        self.timing_head = nn.Conv2d(48, classes, 1)
        self.shape = Tower(FEATURES, 32, (1, 2, 4, -8))
        self.from_timing = nn.Conv2d(48, 48, 1)
        self.from_shape = nn.Conv2d(32, 48, 1)
        self.direct = nn.Conv2d(FEATURES, classes, 1)
        self.head = nn.Conv2d(48, classes, 1)

    @torch.no_grad()
    def defer_to_logits(self, weight: float) -> None:
        """Add each of the shape network's logits to the logit of its class."""
        self.direct.weight[:, BEAT_LOGITS:LOGITS_END, 0, 0].diagonal().add_(weight)

    def ignore(self, features: slice) -> None:
        """Read zeros in place of some features, none of which the timing tower takes."""
        kept = torch.ones(FEATURES, 1, 1)
        kept[features] = 0
        for layer in (self.shape.embed, self.direct):
            layer.register_forward_pre_hook(lambda _, inputs: inputs[0] * kept.to(inputs[0]))

    def by_timing(self, features: Tensor, present: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """The timing tower's features and its own logits, as planes."""
        hidden = self.timing(self.pick(to_planes(features)), present)
        return hidden, self.timing_head(hidden)

    def correct(
        self, features: Tensor, hidden: Tensor, logits: Tensor, present: Tensor | None
    ) -> Tensor:
        x = to_planes(features)
        both = (self.from_timing(hidden) + self.from_shape(self.shape(x, present))).relu()
        return logits + self.direct(x) + self.head(both)

    def forward(self, features: Tensor) -> Tensor:
        return to_steps(self.correct(features, *self.by_timing(features), None))


class MergeBlocks(nn.Module):
    """Turn a network's separate odds of the two blocks into logits of the released rhythm classes.

    It does what `rhythm_loss` does, with two ramps in place of each softplus, so that every
    operator stays one that XNNPACK runs in int8. The rhythms are the last channels of the output.
    """

    def __init__(self, network: nn.Module, channels: int) -> None:
        super().__init__()
        self.network = network
        sinus, avb, bbb = (channels - RHYTHM_CLASSES + RHYTHM[x] for x in ("sinus", "avb", "bbb"))
        self.odds, self.merge = nn.Conv2d(channels, 4, 1), nn.Conv2d(4, channels, 1, bias=False)
        odds, merge = torch.zeros(4, channels), torch.zeros(channels, 4)
        odds[:2, avb], odds[2:, bbb], odds[:, sinus] = 1, 1, -1
        merge[[sinus, bbb]], merge[avb, :2] = -0.5, -0.5
        self.odds.load_state_dict(
            {"weight": odds[..., None, None], "bias": torch.tensor([1.4, -1.4] * 2)}
        )
        self.merge.load_state_dict({"weight": merge[..., None, None]})
        self.to(next(network.parameters()).device)

    def forward(self, inputs: Tensor) -> Tensor | tuple[Tensor, ...]:
        *others, logits = as_tuple(self.network(inputs))
        planes = to_planes(logits)
        merged = to_steps(planes + self.merge(self.odds(planes).relu()))
        return (*others, merged) if others else merged


def as_tuple(outputs: Tensor | tuple[Tensor, ...]) -> tuple[Tensor, ...]:
    return outputs if isinstance(outputs, tuple) else (outputs,)


def split_logits(steps: Tensor) -> tuple[Tensor, Tensor]:
    return steps[..., :BEAT_CLASSES], steps[..., BEAT_CLASSES:]
