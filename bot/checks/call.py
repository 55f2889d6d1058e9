"""Joins a real voice channel, and finds how far each person's voice gets and whether the bot's gets out."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress

import discord

from bot.backend import Backend, open_backend
from bot.calls.access import check_channel, meant_by
from bot.calls.call import Call, place_of
from bot.checks.account import signed_in
from bot.checks.findings import Finding, Voice, findings
from bot.connection import abandon
from bot.discord_voice.link import VocalChannel
from bot.engines import Engines
from bot.environment import Environment
from bot.messages import plain
from voice import events
from voice.errors import FloorkeeperError, InputError
from voice.people import Person
from voice.settings import with_values

LINE = "This is a sound check. Please say a few words."
_ALL_SECONDS = 50
_SPEAK_SECONDS = 10
_LISTEN_SECONDS = 20
_FOR_A_CHECK = {"greetings.enabled": False, "wake.chime": False, "call.alone_seconds": _ALL_SECONDS}


async def try_call(
    environment: Environment, engines: Engines, named: str, tell: Callable[[str], None]
) -> list[Finding]:
    """`tell` is given what the person at the terminal should do meanwhile."""
    async with asyncio.timeout(_ALL_SECONDS), AsyncExitStack() as stack:
        # Without the database nobody's opt-out is known, so then nobody is listened to.
        backend = await stack.enter_async_context(open_backend(environment, environment.settings(), engines))
        channel = _find(await stack.enter_async_context(_online(environment)), named)
        settings = with_values(backend.tuning.at(place_of(channel)).settings, _FOR_A_CHECK)
        check_channel(channel, settings)
        if channel.guild.me.voice:
            raise InputError("The bot is in a call in that server. Type /voice leave there, then try again.")
        await engines.prepare(settings)
        trial = _Trial(backend)
        call = Call(channel, channel, settings, engines, trial.end)
        stack.push_async_callback(call.close)
        await call.connect([trial.attend])
        tell(f"Joined {channel.name!r}. Everyone there: say a few words in the next {_LISTEN_SECONDS} s.")
        return await trial.run(call)


@asynccontextmanager
async def _online(environment: Environment) -> AsyncIterator[discord.Client]:
    """This client has no commands, so a running bot goes on answering them alone."""
    async with signed_in(environment) as client:
        gateway, ready = asyncio.create_task(client.connect()), asyncio.create_task(client.wait_until_ready())
        try:
            await asyncio.wait([gateway, ready], return_when=asyncio.FIRST_COMPLETED)
            if gateway.done():
                gateway.result()
            yield client
        finally:
            await abandon(gateway, ready)


def _find(client: discord.Client, named: str) -> VocalChannel:
    channels = [each for each in client.get_all_channels() if isinstance(each, VocalChannel)]
    found = meant_by(named.strip(), channels)
    if len(found) == 1:
        return found[0]
    problem = "is the name of several voice channels" if found else "is not a voice channel that the bot sees"
    listed = [f"\n      {each.id}  {each.name!r} in {each.guild.name!r}" for each in (found or channels)[:25]]
    advice = f"Give one of these ids:{''.join(listed)}" if listed else "Invite it to a server that has one."
    raise InputError(f"{named[:100]!r} {problem}. {advice}")


class _Trial:
    def __init__(self, backend: Backend) -> None:
        self._consent = backend.consent
        self._people: dict[str, Person] = {}
        self._words: Counter[str] = Counter()
        self._errors: list[str] = []
        self._said = self._lost = ""
        self._spoke = False
        self._news = asyncio.Event()

    def end(self, call: Call, reason: str) -> None:
        self._lost = reason or "The bot was asked to leave."
        self._news.set()

    @asynccontextmanager
    async def attend(self, call: Call) -> AsyncIterator[None]:
        """A feature: everyone is heard who has not opted out, and nobody is answered."""

        def bar_newcomers() -> None:
            for person in call.room.people:
                if person.id not in self._people:
                    self._people[person.id] = person
                    call.room.bar(person, "sound_check")

        async def follow_channel() -> None:
            while True:
                await asyncio.sleep(0.25)
                call.follow_channel()

        call.screens.append(lambda person: self._consent.allows(person.id))
        call.on_change += [bar_newcomers, self._news.set]
        call.room.observe(self._observe)
        call.spawn(follow_channel())
        yield

    def _observe(self, t: float, event: events.Event) -> None:
        match event:
            case events.Transcript(final=True):
                self._words[event.id] += len(event.text.split())
            case events.SpeechEnded():
                self._said = event.heard
            case events.ReplyEnded():
                self._spoke = True
            case events.Error() if event.message not in self._errors:
                self._errors.append(event.message)
        self._news.set()

    async def run(self, call: Call) -> list[Finding]:
        assert call.link
        call.room.announce(LINE)
        recipients = " ".join(call.kit.recipients)
        call.spawn(
            call.post(
                f"**Sound check in {plain(call.channel.name)}**, for under a minute. I transcribe speech "
                f"there to count its words, and keep none. {recipients} Opt-outs hold."
            )
        )
        await self._until(lambda: self._spoke, _SPEAK_SECONDS)
        await self._until(lambda: self._all_heard(call), _LISTEN_SECONDS)
        if self._lost:
            raise FloorkeeperError(self._lost)
        me = call.channel.guild.me.voice
        voices = [self._voice(call, person) for person in self._people.values()]
        return findings(voices, call.link.stats, me, self._said, self._errors)

    def _all_heard(self, call: Call) -> bool:
        able = [person for person in call.heard if not _is_muted(call, person)]
        return bool(able) and all(self._words[person.id] for person in able)

    def _voice(self, call: Call, person: Person) -> Voice:
        assert call.link
        decrypted = call.link.stats.decrypted_from[int(person.id)]
        return Voice(
            person.name,
            received=decrypted + call.link.stats.undecryptable_from[int(person.id)],
            decrypted=decrypted,
            words=self._words[person.id],
            opted_out=not self._consent.allows(person.id),
            muted=_is_muted(call, person),
        )

    async def _until(self, condition: Callable[[], bool], seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not (condition() or self._lost):
                    self._news.clear()
                    await self._news.wait()


def _is_muted(call: Call, person: Person) -> bool:
    state = call.channel.voice_states.get(int(person.id))
    return bool(state and (state.mute or state.self_mute or state.suppress))
