"""Gives every call the one catalogue of music."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from bot.calls.call import Call, Feature
from voice.music.songs import MusicSource


def music_from(source: MusicSource) -> Feature:
    @asynccontextmanager
    async def feature(call: Call) -> AsyncIterator[None]:
        call.room.offer_music(source)
        yield

    return feature
