"""What attaches to every call: each module ties one part of the backend to Discord."""

from functools import partial

from bot.backend import Backend
from bot.calls.call import Feature
from bot.features.captions import captions
from bot.features.memory import memory
from bot.features.muting import muting
from bot.features.posting import posting
from bot.features.privacy import privacy
from bot.features.recording import recording
from bot.features.register import register
from bot.features.segments import segments
from bot.features.settings import live_settings
from bot.features.soundboard import soundboard
from bot.features.spending import spending


def standard_features(backend: Backend) -> list[Feature]:
    """Spending is first since it may refuse the call, and privacy needs memory."""
    return [
        *(partial(each, backend) for each in (spending, live_settings, memory, privacy, register, recording)),
        captions,
        muting,
        segments,
        soundboard,
        posting,
    ]
