import pytest

from tests.fakes.transcription import words_in
from tests.talk import ASK_STORY, ramble, talk
from tests.transcription.support import FAKES, Speaker, connected
from voice.audio.pcm import HEARING_RATE, Audio
from voice.providers.transcription import LocalFirst
from voice.providers.transcription.clips import WholeClips
from voice.scenario.scripted import ScriptedTranscriber, _words_in


class Rough(WholeClips):
    """Tells itself from the remote transcriber by shouting."""

    calls = 0

    async def recognise(self, clip, listening):
        self.calls += 1
        return words_in(Audio(clip, HEARING_RATE)).upper()


def named(text):
    return "JARVIS" in text


@pytest.mark.parametrize("provider", FAKES)
async def test_chatter_opens_no_connection_and_a_request_goes_whole(provider):
    async with connected(provider) as (server, remote):
        transcriber = LocalFirst(Rough(), remote)
        ben = Speaker(transcriber, "pass the salt", "Ben", is_for_bot=named)
        assert (await ben.peek(), await ben.read()) == ("PASS THE", "PASS THE SALT")
        ben.close()
        ada = Speaker(transcriber, "what time", is_for_bot=named)
        assert await ada.read() == "WHAT TIME"
        ada.say("Jarvis um")
        assert await ada.peek() == "WHAT TIME JARVIS"
        assert server.peers == []
        assert await ada.read() == "what time Jarvis um"
    assert len(server.peers) == len(ada.usage) == 1


async def test_with_no_wake_word_needed_speech_streams_and_costs_no_local_work():
    async with connected("openai_realtime") as (_, remote):
        rough = Rough()
        ada = Speaker(LocalFirst(rough, remote), "one two three")
        await ada.until_shown("one")
        assert (await ada.peek(), await ada.read(), rough.calls) == (None, "one two three", 0)


async def test_peeks_stay_local_after_release():
    async with connected("openai") as (server, remote):
        assert await Speaker(LocalFirst(Rough(), remote), "one two").peek() == "ONE"
    assert server.peers == []


async def test_a_request_that_the_service_does_not_hear_is_not_lost():
    async with connected("openai", hear=lambda audio: "") as (_, remote):
        ada = Speaker(LocalFirst(Rough(), remote), "Jarvis stop", is_for_bot=named)
        assert await ada.read() == "JARVIS STOP"


class Tapped(ScriptedTranscriber):
    """Notes every word that it is fed."""

    def __init__(self):
        self.words = []

    def begin(self, listening):
        transcription = super().begin(listening)
        feed = transcription.feed
        transcription.feed = lambda frame: (self.words.extend(_words_in(frame).split()), feed(frame))
        return transcription


class Clips(WholeClips):
    async def recognise(self, clip, listening):
        return " ".join(filter(None, map(_words_in, clip.reshape(-1, 320))))


def sent_away(*steps, **options):
    remote = Tapped()
    events = talk(*steps, services={"transcriber": LocalFirst(Clips(), remote)}, **options)
    return " ".join(remote.words), events


def test_in_a_room_only_requests_and_follow_ups_leave():
    sent, events = sent_away(
        (1, "Ben", "I asked Jarvis about my salary yesterday."),
        (5, "Ada", "Jarvis, what time is it?"),
        (9, "Ben", "My password is swordfish."),
        (12, "Ada", "And name a fruit."),
        (16, "Ada", "Ben, are you hungry?"),
        (34, "Ada", "That was a while ago."),
    )
    assert sent == "Jarvis, what time is it? And name a fruit."
    assert events.heard == ["It is noon.", "Mango."]


def test_talk_over_a_reply_is_judged_here():
    sent, events = sent_away(ASK_STORY, (5, "Ben", "I told you that Jarvis would go on about this for ages."))
    assert (sent, events.outcomes) == (ASK_STORY[2], ["completed"])


def test_a_request_longer_than_a_chunk_leaves_whole():
    at, who, words, lasts = ramble(1, "Ada", 12)
    sent, _ = sent_away((at, who, f"Jarvis, {words}", lasts))
    assert sent == f"Jarvis, {words}"


def test_alone_everything_is_for_the_bot():
    sent, events = sent_away((1, "Ada", "What time is it?"), people=("Ada",))
    assert (sent, events.heard) == ("What time is it?", ["It is noon."])
