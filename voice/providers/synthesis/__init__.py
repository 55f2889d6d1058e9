"""Voices other than the embedded one."""

from voice.providers.synthesis.factory import SYNTHESIZERS, OwnedSynthesizer, make_synthesizer

__all__ = ["SYNTHESIZERS", "OwnedSynthesizer", "make_synthesizer"]
