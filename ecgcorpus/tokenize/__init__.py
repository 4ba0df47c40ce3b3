"""Layers and signal as tokens: the wave stream, and `input_ids` for a language model."""
