"""Keeps images from a model that would ignore them, and guess."""

from collections.abc import AsyncGenerator

from voice.providers.protocols import Blind, Generated, LanguageModel, Prompt


def has_images(prompt: Prompt) -> bool:
    return any(message.images for message in prompt.messages)


def generate_seeing(model: LanguageModel, prompt: Prompt) -> AsyncGenerator[Generated]:
    return _blind() if has_images(prompt) and not getattr(model, "sees", False) else model.generate(prompt)


async def _blind() -> AsyncGenerator[Generated]:
    yield Blind()
