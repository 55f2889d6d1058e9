"""A brain that works by rule, for when no language model is configured."""

from voice.providers.builtin.brain import BuiltinBrain

__all__ = ["BuiltinBrain"]
