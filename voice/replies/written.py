"""A model's whole answer as plain text, for the small jobs that nobody listens to."""

from collections.abc import Callable
from contextlib import aclosing

from voice.errors import FloorkeeperError
from voice.providers.looking import generate_seeing
from voice.providers.protocols import Blind, LanguageModel, Prompt, Usage
from voice.replies.text import speakable


class CannotSee(FloorkeeperError):
    """The prompt held an image, and the model takes none."""


async def written_by(model: LanguageModel, prompt: Prompt, count: Callable[[Usage], None]) -> str:
    """Return it without markup, thoughts or directives. The caller sets the deadline."""
    text = ""
    async with aclosing(generate_seeing(model, prompt)) as stream:
        async for piece in stream:
            match piece:
                case str():
                    text += piece
                case Usage():
                    count(piece)
                case Blind():
                    raise CannotSee("The language model takes no images.")
    return speakable(text).strip()
