"""Turns settings and keys into the models that a room works with."""

from bot.engines.kit import Kit
from bot.engines.supply import Engines

__all__ = ["Engines", "Kit"]
