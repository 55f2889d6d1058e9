"""From datagrams to each person's audio. No socket and no clock.

transport decryption -> who sent it -> are they heard -> DAVE -> order -> Opus -> 20 ms frames
"""

import logging
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from bot.discord_voice.jitter import Release
from bot.discord_voice.opus import SILENCE
from bot.discord_voice.rtp import Cipher, Packet
from bot.discord_voice.stats import Drop, DropError, LinkStats
from bot.discord_voice.stream import Stream
from voice.audio.pcm import Pcm
from voice.batching import at_the_end

log = logging.getLogger(__name__)

# Audio travels by UDP, and can overtake the websocket message that names its sender or brings its key.
# This outlasts the repair of a websocket that has gone silent.
_HOLD_SECONDS = 2.0
_WORTH_HOLDING = (Drop.UNKNOWN_SENDER, Drop.UNDECRYPTABLE)
MOST_HELD = 500
_STRAGGLE_SECONDS = 0.2  # how long a leaver's packets may still be on their way
_PAUSE_SECONDS = 0.5


@dataclass(frozen=True, slots=True)
class Listener:
    """Whom to decode, and where their audio goes. Neither may block."""

    on_audio: Callable[[int, Pcm], None]
    hears: Callable[[int], bool]


class _Held(NamedTuple):
    packet: Packet
    reason: Drop
    arrived: float

    @property
    def expires(self) -> float:
        return self.arrived + _HOLD_SECONDS


class Receiver:
    def __init__(
        self, listener: Listener, decrypt: Callable[[int, bytes], bytes | None], stats: LinkStats
    ) -> None:
        self.cipher: Cipher | None = None
        self.on_need: Callable[[], None] = lambda: None
        """Called when the websocket is needed: for a packet that is held, or soon, as talk has begun."""
        self._listener = listener
        self._decrypt = decrypt
        self._stats = stats
        self._users: dict[int, int] = {}  # by SSRC
        self._streams: dict[int, Stream] = {}  # by user
        self._vacated: dict[int, float] = {}  # by SSRC: until when its packets are a leaver's
        self._held: deque[_Held] = deque()  # oldest first
        self._voice_at = -inf

    def feed(self, datagram: bytes, now: float) -> None:
        self._stats.received += 1
        if self.cipher is None:
            self._stats.dropped[Drop.UNDECRYPTABLE] += 1
            return
        try:
            packet = self.cipher.open(datagram)
        except DropError as drop:
            self._stats.dropped[drop.reason] += 1
            return
        if now - self._voice_at > _PAUSE_SECONDS:
            self.on_need()
        self._voice_at = now
        self._route(packet, now, arrived=now)

    def bind(self, ssrc: int, user_id: int, now: float) -> None:
        """Learn whose an SSRC is. People get new ones when they rejoin, and old ones are given out again."""
        if self._users.get(ssrc) == user_id:
            return
        self.forget(user_id, now)
        if ssrc in self._users:
            self.forget(self._users[ssrc], now)
        self._users[ssrc] = user_id
        self.retry(now)

    def forget(self, user_id: int, now: float) -> None:
        # Their last packets must not be replayed as the words of whoever gets the SSRC next.
        for held in [each for each in self._held if self._users.get(each.packet.ssrc) == user_id]:
            self._give_up(held)
        self._vacated = {ssrc: until for ssrc, until in self._vacated.items() if until > now}
        self._vacated |= {
            ssrc: now + _STRAGGLE_SECONDS for ssrc, user in self._users.items() if user == user_id
        }
        self._users = {ssrc: user for ssrc, user in self._users.items() if user != user_id}
        if stream := self._streams.pop(user_id, None):
            self._deliver(user_id, stream, stream.jitter.flush())

    def expect_newcomer(self) -> None:
        """Someone has connected, so packets from a leaver's SSRC may now be theirs."""
        self._vacated.clear()

    def retry(self, now: float) -> None:
        """Replay what is held, because a sender has been named or the keys have changed."""
        self._expire(now)
        waiting, self._held = self._held, deque()
        for held in waiting:
            self._route(held.packet, now, held.arrived)

    def tick(self, now: float) -> None:
        self._expire(now)
        for user_id, stream in self._streams.items():
            self._deliver(user_id, stream, stream.jitter.release(now))

    def next_deadline(self) -> float | None:
        gaps = [due for stream in self._streams.values() if (due := stream.jitter.deadline()) is not None]
        return min([*gaps, self._held[0].expires] if self._held else gaps, default=None)

    def _route(self, packet: Packet, now: float, arrived: float) -> None:
        try:
            self._accept(packet, now)
        except DropError as drop:
            straggler = packet.ssrc not in self._users and now < self._vacated.get(packet.ssrc, now)
            if drop.reason in _WORTH_HOLDING and not straggler:
                self._hold(_Held(packet, drop.reason, arrived))
            else:
                self._stats.dropped[drop.reason] += 1
        except Exception:
            self._note_failure()

    def _accept(self, packet: Packet, now: float) -> None:
        user_id = self._users.get(packet.ssrc)
        if user_id is None:
            raise DropError(Drop.UNKNOWN_SENDER)
        if not self._listener.hears(user_id):
            self._streams.pop(user_id, None)
            raise DropError(Drop.NOT_HEARD)
        if user_id not in self._streams:
            self._streams[user_id] = Stream(self._stats)
        stream = self._streams[user_id]
        if not stream.jitter.wants(packet.sequence, now):
            raise DropError(Drop.LATE)
        opus = self._decrypt(user_id, packet.payload) if packet.payload else b""
        if stream.lacks_key and opus in (SILENCE, b""):
            opus = None  # It needs no key, but if it went ahead, the words before it would count as late.
        stream.lacks_key = opus is None
        if opus is None:
            # Never decode it anyway: libopus takes more than half of all ciphertext for audio.
            raise DropError(Drop.UNDECRYPTABLE)
        self._stats.decrypted_from[user_id] += 1
        at_the_end(self._deliver, user_id, stream, stream.jitter.push(packet.sequence, opus, now))

    def _deliver(self, user_id: int, stream: Stream, releases: Iterable[Release]) -> None:
        for frame in stream.frames(releases):
            at_the_end(self._hand_on, user_id, frame)

    def _hand_on(self, user_id: int, frame: Pcm) -> None:
        try:
            self._listener.on_audio(user_id, frame)
        except Exception:
            self._note_failure()

    def _hold(self, held: _Held) -> None:
        if len(self._held) >= MOST_HELD:
            self._give_up(self._held[0])
        self._held.append(held)
        self.on_need()

    def _expire(self, now: float) -> None:
        while self._held and self._held[0].expires <= now:
            self._give_up(self._held[0])

    def _give_up(self, held: _Held) -> None:
        self._held.remove(held)
        self._stats.dropped[held.reason] += 1
        if held.reason is Drop.UNDECRYPTABLE and (user_id := self._users.get(held.packet.ssrc)):
            self._stats.undecryptable_from[user_id] += 1

    def _note_failure(self) -> None:
        self._stats.dropped[Drop.LISTENER_FAILED] += 1
        count = self._stats.dropped[Drop.LISTENER_FAILED]
        if count.bit_count() == 1:  # a lasting fault would otherwise log fifty times a second
            log.exception("Received audio could not be handed on (%d so far)", count)
