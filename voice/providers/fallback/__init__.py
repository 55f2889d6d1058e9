"""Chains of providers that look like one.

A hung provider cannot be told from a slow one in the time that a room will wait. So nothing is given up on
early: once a provider is late by its own standard, the next is asked as well, and the first answer is used.

chain (who may be asked) -> race (one request) -> relay (several requests that build on each other)
"""

from voice.providers.fallback.chain import OnFailure, Paces
from voice.providers.fallback.model import FallbackModel
from voice.providers.fallback.synthesizer import FallbackSynthesizer
from voice.providers.fallback.transcriber import FallbackTranscriber

__all__ = ["FallbackModel", "FallbackSynthesizer", "FallbackTranscriber", "OnFailure", "Paces"]
