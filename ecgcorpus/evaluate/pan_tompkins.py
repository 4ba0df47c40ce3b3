"""The classic QRS detector, as a baseline.

Pan J, Tompkins WJ. A real-time QRS detection algorithm. IEEE Trans Biomed Eng 32(3):230-236 (1985).
The filters here run forwards and backwards, so they add no delay.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import butter, find_peaks, sosfiltfilt

from ecgcorpus.dsp.excerpt import bridge_gaps

_BAND_HZ = (5, 15)
_INTEGRATION_S = 0.15
_REFRACTORY_S = 0.2
_T_WAVE_S = 0.36
_LEARNING_S = 2
_MISSED_RR = 1.66


def pan_tompkins(signal_mv: np.ndarray, fs: float) -> np.ndarray:
    """The sample at the centre of each QRS."""
    width = round(_INTEGRATION_S * fs)
    if len(signal_mv) < 2 * width:
        return np.zeros(0, np.int64)
    signal_mv = bridge_gaps(signal_mv, ~np.isfinite(signal_mv))
    band = butter(2, _BAND_HZ, "bandpass", fs=fs, output="sos")
    slope = np.gradient(sosfiltfilt(band, signal_mv - signal_mv[0], padlen=width))
    energy = uniform_filter1d(slope**2, width)
    peaks = find_peaks(energy, distance=round(_REFRACTORY_S * fs))[0]
    steepest = maximum_filter1d(np.abs(slope), width)[peaks]
    start = energy[: round(_LEARNING_S * fs)]
    return peaks[_choose(peaks / fs, energy[peaks], steepest, start.max() / 3, start.mean() / 2)]


def _choose(
    times_s: np.ndarray, heights: np.ndarray, slopes: np.ndarray, signal: float, noise: float
) -> list[int]:
    """Indices of the peaks that pass a threshold between running signal and noise levels."""
    beats: list[int] = []

    def is_t_wave(peak: int) -> bool:
        soon = bool(beats) and times_s[peak] - times_s[beats[-1]] < _T_WAVE_S
        return soon and slopes[peak] < slopes[beats[-1]] / 2

    passed_over = None  # the highest peak since the last beat
    for peak, height in enumerate(heights):
        threshold = noise + (signal - noise) / 4
        if passed_over is not None and len(beats) > 1:
            recent = beats[-9:]
            mean_rr = (times_s[recent[-1]] - times_s[recent[0]]) / (len(recent) - 1)
            overdue = times_s[peak] - times_s[beats[-1]] > _MISSED_RR * mean_rr
            if overdue and heights[passed_over] > threshold / 2:
                beats.append(passed_over)
                signal += (heights[passed_over] - signal) / 4
                passed_over = None
        if height > threshold and not is_t_wave(peak):
            beats.append(peak)
            signal += (height - signal) / 8
            passed_over = None
        else:
            noise += (height - noise) / 8
            if not is_t_wave(peak) and (passed_over is None or height > heights[passed_over]):
                passed_over = peak
    return beats
