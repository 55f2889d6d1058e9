"""A simulated person: joins, talks, listens and uses slash commands."""

import asyncio
from collections import deque
from collections.abc import Callable

import numpy as np

from bot.discord_voice.opus import SILENCE
from bot.standin.headset import Headset
from bot.standin.interactions import Interactions
from bot.standin.keys import MakeKeys
from bot.standin.messages import Message
from bot.standin.model import Account, Channel
from voice.audio.pcm import FRAME_SECONDS, PLAYBACK_FRAME, PLAYBACK_RATE, Audio, Pcm, in_frames

_SETTLE_SECONDS = 10.0
_FRAMES_REMEMBERED = 30_000  # ten minutes


class Member:
    def __init__(self, account: Account, interactions: Interactions, make_keys: MakeKeys) -> None:
        self.account = account
        self.id, self.name, self.guild = account.id, account.name, account.guild
        self.on_audio: Callable[[Audio], None] | None = None  # each 20 ms from the bot, but silence frames
        self.network: Callable[[bytes], list[bytes]] | None = None  # what arrives, for each datagram sent
        self.headset: Headset | None = None
        self._interactions = interactions
        self._make_keys = make_keys
        self._heard: deque[Pcm] = deque(maxlen=_FRAMES_REMEMBERED)
        self._mouth = asyncio.Lock()

    @property
    def channel(self) -> Channel | None:
        return self.account.channel

    @property
    def privacy_code(self) -> str | None:
        return self.headset.keys.privacy_code if self.headset and self.headset.keys else None

    async def join(self, channel: Channel | None = None) -> None:
        """Enter a channel, by default the server's first, and wait to be in its encrypted group."""
        channel = channel or self.guild.voice_channel
        if channel is self.channel:
            return
        if not channel.admits(self.account):
            raise ValueError(f"{self.name} cannot join {channel.name}")
        self._unplug()
        self.account.seat(channel)
        self.headset = Headset(self.id, channel.call, self._make_keys, self._hear)
        self.headset.plug_in()
        await self._settled(channel)

    async def leave(self) -> None:
        if channel := self.channel:
            self._unplug()
            self.account.seat(None)
            await self._settled(channel)

    async def mute(self, muted: bool = True) -> None:
        self.account.muted = muted
        self.account.publish_voice_state()

    def share_screen(self, sharing: bool = True) -> None:
        self.account.streaming = sharing
        self.account.publish_voice_state()

    async def say(self, audio: Audio, *, paced: bool = True) -> None:
        """Speak, then send five silence frames. Like a microphone, it sends a frame once that has ended."""
        samples = (await asyncio.to_thread(audio.at_rate, PLAYBACK_RATE)).samples
        frames = in_frames(samples, PLAYBACK_FRAME)
        async with self._mouth:
            channel, headset = self._in_voice()
            if paced:
                await self._settled(channel)
            loop = asyncio.get_running_loop()
            due = loop.time()
            for frame in [*frames, *[None] * 5]:
                opus = SILENCE if frame is None else headset.encoder.encode(frame.tobytes())
                due += FRAME_SECONDS if paced else 0
                await asyncio.sleep(due - loop.time())
                if self.headset is headset and not self.account.muted:
                    headset.transmit(opus, self.network)

    def heard(self) -> Audio:
        """Return what the bot has played to this member, without the pauses."""
        return Audio(np.concatenate([np.zeros(0, np.int16), *self._heard]), PLAYBACK_RATE)

    def play_effect(self, sound: str) -> None:
        channel, _ = self._in_voice()
        ids = {"guild_id": self.guild.id, "channel_id": channel.id, "user_id": self.id}
        effect = {key: str(id_) for key, id_ in (ids | {"sound_id": self.guild.sound(sound)}).items()}
        if self.guild.me.channel is channel:
            self.guild.dispatch("VOICE_CHANNEL_EFFECT_SEND", effect | {"sound_volume": 1.0})

    async def command(self, path: str, /, *, typed_in: Channel | None = None, **options: object) -> Message:
        """Use a slash command and return its answer, or raise `CommandError` as Discord's client would."""
        options = {
            name: value.account if isinstance(value, Member) else value for name, value in options.items()
        }
        return await self._interactions.command(
            self.account, typed_in or self.guild.text_channel, path, options
        )

    async def autocomplete(self, path: str, /, *, focused: str, **options: object) -> list[dict[str, object]]:
        """Return the choices on offer, each with a `name` and a `value`."""
        return await self._interactions.autocomplete(self.account, path, focused, options)

    def _in_voice(self) -> tuple[Channel, Headset]:
        if self.channel is None or self.headset is None:
            raise RuntimeError(f"{self.name} is not in a voice channel")
        return self.channel, self.headset

    async def _settled(self, channel: Channel) -> None:
        await self.guild.changes.until(lambda: channel.call.group.settled, _SETTLE_SECONDS, "the MLS group")

    def _unplug(self) -> None:
        if self.headset:
            self.headset.call.disconnect(self.headset)
        self.headset = None

    def _hear(self, samples: Pcm) -> None:
        self._heard.append(samples)
        if self.on_audio:
            self.on_audio(Audio(samples, PLAYBACK_RATE))
