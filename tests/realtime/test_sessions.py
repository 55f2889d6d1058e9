"""Between replies: the session is warm, current, and holds only what history holds."""

import logging

import pytest

from tests.contract.rig import ADA, BEN, PHRASES, STORY, rigged
from tests.fakes.realtime import Answer
from tests.realtime.support import holding, providers
from voice.people import Person
from voice.replies.conversation import Conversation, Entry
from voice.tools.registry import Arguments, Tool

with_text = providers(lambda can: can.text_input)


def updates(connection):
    changes = (each.get("session") or each.get("contextUpdate") for each in connection.received[1:])
    return [set(change) - {"type"} for change in changes if change]


@providers()
async def test_one_warm_connection_serves_turn_after_turn(provider):
    async with rigged("native", provider) as rig:
        await rig.server.until(lambda: rig.server.connections)
        await rig.ask(ADA, "fruit")
        await rig.ask(ADA, "colour")
        (connection,) = rig.server.connections
    assert updates(connection) == []
    assert "Earlier talk" not in connection.all_text
    assert rig.events.heard == ["Mango, of course.", "Deep blue."]


@with_text
async def test_changes_are_gathered_and_only_what_changed_is_sent(provider):
    async with rigged("bridge", provider) as rig:
        connection = await holding(rig.server)
        rig.room.join(Person("3", "Cy"))
        rig.room.describe("music", "Nothing is playing")
        await holding(rig.server, "Nothing is playing")
        rig.room.offer_tools("test", [Tool("wave", "Wave.", Arguments, None)])
        await rig.server.until(lambda: "wave" in connection.tools)
        rig.room.configure()
        await rig.ask(ADA, "fruit")
    assert "Ada, Ben, Cy" in connection.instructions
    assert updates(connection) == [
        {"instructions" if provider != "gemini" else "systemInstruction"},
        {"tools"},
    ]


@providers()
@pytest.mark.parametrize("ending", ["drop", "go_away"])
async def test_a_session_that_ends_is_replaced_before_anyone_asks(provider, ending):
    async with rigged("native", provider) as rig:
        await rig.ask(ADA, "fruit")
        await getattr(rig.server, ending)()
        await rig.server.until(lambda: len(rig.server.connections) == 2 and rig.server.connections[0].closed)
        await rig.ask(ADA, "colour")
    told = rig.server.requests[-1].all_text
    assert told.count(f'Ada: "{PHRASES["fruit"]}"') == told.count('[You said: "Mango, of course."]') == 1
    assert len(rig.server.connections) == 2
    assert not rig.events.of("error")


@providers()
async def test_a_rewritten_history_takes_the_old_one_out_of_the_provider(provider):
    other = Conversation()
    other.entries += [Entry(BEN, "Where were we?"), Entry(None, "On the moon.")]
    async with rigged("native", provider) as rig:
        await rig.ask(ADA, "fruit")
        rig.room.start_afresh(other)
        await rig.server.until(lambda: rig.server.connections[0].closed)
        await rig.ask(ADA, "colour")
    told = rig.server.requests[-1].all_text
    assert "On the moon." in told and "Mango" not in told and "fruit" not in told


async def test_trimmed_history_is_followed_between_turns():
    answers = iter(["First " + "a" * 300, "Second " + "b" * 200])
    settings = {"context.history_characters": 500}
    async with rigged("bridge", "xai", lambda _: Answer(next(answers)), settings=settings) as rig:
        await rig.ask(ADA, "fruit")
        await rig.ask(ADA, "colour")
        await holding(rig.server, "Second", "First")


@providers()
async def test_overheard_talk_goes_with_its_turn_and_does_not_stay(provider):
    async with rigged("native", provider) as rig:
        rig.say(BEN, "gossip")
        await rig.until("admission", allowed=False)
        await rig.ask(ADA, "fruit")
        assert "swordfish" in rig.server.requests[0].all_text
        await rig.server.until(lambda: not any("swordfish" in each.all_text for each in rig.server.live))


@with_text
async def test_what_the_bot_said_by_itself_is_told_to_the_model(provider):
    async with rigged("bridge", provider) as rig:
        rig.room.announce("Your timer is done.")
        await holding(rig.server, "Your timer is done.")


@providers(lambda can: can.deletes)
async def test_a_cut_truncates_at_the_position_played_and_keeps_the_session(provider):
    async with rigged("native", provider) as rig:
        await rig.begin_story(1.4)
        rig.say(ADA, "stop")
        (connection,) = rig.server.connections
        (truncation,) = await rig.server.until(lambda: connection.sent("conversation.item.truncate"))
        rig.play_on()
        await rig.ask(ADA, "fruit")
    # A frame that the mixer could only part fill counts for what it held.
    assert 1200 < truncation["audio_end_ms"] <= 1400
    assert ("assistant", "Once there was a") in connection.turns
    assert rig.server.connections == [connection]


@providers()
async def test_a_cut_that_is_never_acknowledged_costs_only_the_session(provider):
    settings = {"realtime.close_seconds": 0.1}
    answers = iter([Answer(STORY, hang=True), Answer("Mango.")])
    async with rigged("native", provider, lambda _: next(answers), settings=settings) as rig:
        rig.server.acknowledges_cuts = False
        await rig.begin_story(0.7)
        rig.say(ADA, "fruit")
        await rig.until("speech_ended")
        rig.play_on()
        await rig.until("speech_ended", heard="Mango")
        await rig.server.until(lambda: rig.server.connections[0].closed)
    assert not rig.events.of("error")


async def test_a_refused_edit_replaces_the_session():
    async with rigged("bridge", "xai") as rig:
        rig.server.takes_edits = False
        rig.say(BEN, "gossip")
        await rig.until("admission", allowed=False)
        await rig.ask(ADA, "fruit")
        await holding(rig.server, "Mango", "swordfish")
    assert not rig.events.of("error")


@providers(lambda can: can.key_variable)
async def test_a_bad_key_is_explained_once_and_never_shown(provider, caplog):
    caplog.set_level(logging.DEBUG)
    async with rigged("native", provider) as rig:
        key, rig.server.api_key = rig.server.api_key, "another-key"
        await rig.until("notice")
        assert (await rig.ask(ADA, "fruit"))["outcome"] == "failed"
        await rig.until("speech_ended", heard="Sorry")
    assert "API key" in rig.events.one("notice")["text"]
    assert rig.server.attempts == 2
    ours = [each.getMessage() for each in caplog.records if not each.name.startswith("websockets.server")]
    assert key not in f"{rig.events} {ours}"


@providers()
async def test_connecting_has_a_deadline(provider):
    async with rigged("native", provider, settings={"realtime.connect_seconds": 0.1}) as rig:
        rig.server.acknowledges_setup = False
        assert (await rig.ask(ADA, "fruit"))["outcome"] == "failed"
    assert rig.events.one("error", code="generation_failed")["message"].startswith(provider)


async def test_closing_does_not_wait_for_a_server_that_has_stopped_reading():
    async with rigged("bridge", "openai", settings={"realtime.close_seconds": 0.1}) as rig:
        connection = await holding(rig.server)
        connection.socket.transport.pause_reading()
        await rig.services.path.close()
        connection.socket.transport.resume_reading()
        await rig.server.until(lambda: connection.closed)
        rig.room.configure()
        assert (await rig.ask(ADA, "fruit"))["outcome"] == "failed"
    assert rig.server.attempts == 1
