"""Within a reply: silence, stalls, lost connections, the audience and what it all cost."""

import pytest

from tests.contract.rig import ADA, BEN, PHRASES, STORY, rigged, script
from tests.fakes.realtime import Answer
from tests.fakes.realtime_server import LOUDNESS, hum
from tests.realtime.support import holding, in_turn, never, providers
from voice.providers.realtime.session import Session
from voice.tools.registry import Arguments, Tool

IMPATIENT = {"realtime.silence_seconds": 0.2}


@providers(lambda can: can.text_input)
@pytest.mark.parametrize("silence", [Answer(""), never], ids=["empty", "hung"])
async def test_a_silent_response_is_retried(provider, silence):
    answers = in_turn(silence, Answer("Mango."))
    async with rigged("native", provider, answers, settings=IMPATIENT if silence is never else {}) as rig:
        await rig.ask(ADA, "fruit")
        connection = await holding(rig.server, "You said", "not answered yet")
    assert rig.events.heard == ["Mango."]
    assert connection.all_text.count(PHRASES["fruit"]) == connection.all_text.count("Mango") == 1


@providers(lambda can: can.text_input)
async def test_after_two_retries_the_turn_is_sent_afresh_and_then_given_up(provider):
    sessions = []

    def silent(request):
        sessions.append(len(rig.server.connections))
        return Answer("")

    async with rigged("native", provider, in_turn(*[silent] * 4, script)) as rig:
        assert (await rig.ask(ADA, "fruit"))["outcome"] == "failed"
        await rig.until("speech_ended", heard="Sorry")
        await rig.ask(ADA, "colour")
    assert sessions == [1, 1, 1, 2]
    assert rig.server.requests[3].last_user_text == PHRASES["fruit"]
    assert "silent through 4 attempts" in rig.events.one("error")["message"]
    assert rig.events.heard[-1] == "Deep blue."


@providers(lambda can: can.chooses_silence)
async def test_a_model_may_pass_over_talk_that_did_not_name_it(provider):
    async with rigged("native", provider, lambda _: Answer(""), people=[ADA]) as rig:
        assert (await rig.ask(ADA, "gossip"))["outcome"] == "skipped"
    assert not rig.events.of("error")


@providers()
async def test_a_response_that_never_ends_is_cleared(provider):
    answers = in_turn(Answer("Mango, of course.", hang=True), script)
    async with rigged("native", provider, answers, settings=IMPATIENT) as rig:
        await rig.ask(ADA, "fruit")
        await rig.ask(ADA, "colour")
    assert rig.events.heard == ["Mango, of course.", "Deep blue."]
    assert "never ended" in rig.events.one("error")["message"]


async def test_speech_stops_at_the_longest_answer_allowed():
    async with rigged(
        "bridge", "xai", lambda _: Answer("On " * 99), settings={"reply.max_tokens": 16}
    ) as rig:
        await rig.ask(ADA, "story")
    assert 16 <= len(rig.events.heard[0].split()) <= 17


@providers()
@pytest.mark.parametrize("fault", [Answer(drop=True), Answer(fail=True)], ids=["closed", "failed"])
async def test_a_failure_before_any_audio_goes_unnoticed(provider, fault):
    async with rigged("native", provider, in_turn(fault, script)) as rig:
        await rig.ask(ADA, "fruit")
    assert rig.events.heard == ["Mango, of course."]
    assert not rig.events.of("error")


async def test_reconnecting_within_a_reply_is_bounded():
    async with rigged("bridge", "openai", lambda _: Answer(drop=True)) as rig:
        assert (await rig.ask(ADA, "fruit"))["outcome"] == "failed"
    assert len(rig.server.requests) == 3


async def test_an_empty_quota_is_not_retried():
    spent = Answer(fail=True, error="You exceeded your current quota.", error_code="insufficient_quota")
    async with rigged("bridge", "openai", lambda _: spent) as rig:
        await rig.ask(ADA, "fruit")
    assert len(rig.server.requests) == 1
    assert "out of credit" in rig.events.one("notice")["text"]


@providers(lambda can: can.tools)
async def test_a_tool_result_survives_a_connection_lost_during_the_call(provider):
    async def unplug(arguments, context):
        await rig.server.drop()
        return "Unplugged."

    answers = in_turn(Answer(tool=("unplug", {})), Answer("Done."))
    async with rigged("native", provider, answers) as rig:
        rig.room.offer_tools("test", [Tool("unplug", "Unplug.", Arguments, unplug)])
        await rig.ask(ADA, "sum")
    assert 'Do not call it again. Result: "Unplugged."' in rig.server.requests[1].all_text
    assert rig.events.heard == ["Done."]


@providers()
async def test_two_people_in_one_turn_are_both_heard_and_named(provider):
    async with rigged("native", provider, settings={"interruption.mode": "none"}) as rig:
        rig.play_on(0.1)
        rig.room.announce("Hello.")
        await rig.until("speech_started")
        for number, (person, topic) in enumerate([(ADA, "fruit"), (BEN, "colour")], 1):
            rig.say(person, topic)
            await rig.until("turn_deferred", number)
        rig.play_on()
        await rig.until("speech_ended", 2)
    (request,) = rig.server.requests
    assert request.last_user_text == f"{PHRASES['fruit']} {PHRASES['colour']}"
    assert f'Ada: "{PHRASES["fruit"]}"\nBen: "{PHRASES["colour"]}"' in request.all_text


@providers(lambda can: can.text_input)
async def test_a_typed_turn_on_the_native_path_goes_as_text(provider):
    async with rigged("native", provider) as rig:
        rig.room.ask(ADA, PHRASES["fruit"])
        await rig.until("speech_ended", heard="Mango")
    assert rig.server.requests[0].last_user_text == f'Ada: "{PHRASES["fruit"]}"'


@pytest.mark.parametrize(("verdict", "cuts"), [("Ben.", True), ("SPEAKER", False), ("Nobody", False)])
async def test_the_side_response_says_who_may_talk_over_a_reply(verdict, cuts):
    async with rigged("bridge", "openai", aside_script=lambda _: Answer(verdict)) as rig:
        await rig.begin_story(0.5)
        await rig.until("usage", 2)
        rig.say(BEN, "gossip")
        await rig.until(
            "speech_ended" if cuts else "transcript", **({} if cuts else {"who": "Ben", "final": True})
        )
        assert bool(rig.events.of("speech_yielded")) == cuts
    (aside,) = rig.server.asides
    assert STORY in aside.last_user_text and aside.tools == []
    assert verdict not in [text for _, text in rig.server.connections[0].turns]


async def test_a_side_response_that_hangs_is_cancelled_and_the_reply_stands():
    # The question is given up this long before the end of the reply's audio.
    settings = {"interruption.answer_seconds": 4.5}
    async with rigged("bridge", "openai", settings=settings, aside_script=never) as rig:
        assert (await rig.ask(ADA, "story"))["outcome"] == "completed"
        await rig.server.asides[0].abandoned.wait()
    assert not rig.events.of("error")


@providers()
async def test_usage_counts_tokens_and_audio(provider):
    async with rigged("native", provider) as rig:
        await rig.ask(ADA, "colour")
    used = rig.events.one("usage", provider=provider)
    assert (used["audio_in_seconds"], used["audio_out_seconds"]) == (0.2, 0.6)
    tokens = (used["input_tokens"], used["cached_tokens"], used["output_tokens"])
    assert tokens == ((0, 0, 0) if provider == "minicpm" else (120, 100, 7))


async def test_gemini_is_not_waited_for_while_it_imagines_playback():
    async with rigged("bridge", "gemini") as rig:
        rig.server.playback_share = 1000
        await rig.ask(ADA, "fruit")
        await rig.ask(ADA, "colour")
        await rig.server.drop()
    assert rig.events.heard == ["Mango, of course.", "Deep blue."]
    assert len(rig.server.requests) == 2
    assert rig.events.one("usage", input_tokens=120)


async def test_gemini_finishes_its_reply_after_a_go_away():
    async def warned(request):
        await rig.server.go_away()
        return script(request)

    async with rigged("bridge", "gemini", warned) as rig:
        await rig.ask(ADA, "fruit")
        await holding(rig.server, "You said")
    assert rig.events.heard == ["Mango, of course."]
    assert len(rig.server.requests) == 1


async def test_a_thinking_gemini_is_not_taken_for_silent():
    settings = {"realtime.model": "gemini-3.8-live-extended-thinking"}
    async with rigged(
        "bridge", "gemini", lambda _: Answer("Mango.", thinking="Hm."), settings=settings
    ) as rig:
        await rig.ask(ADA, "fruit")
    assert rig.events.heard == ["Mango."]
    assert len(rig.server.requests) == 1


async def test_a_reply_superseded_while_connecting_sends_nothing():
    async with rigged("native", "minicpm") as rig:
        rig.server.strangers = 1
        rig.say(ADA, "story")
        await rig.until("generation_started")
        rig.say(ADA, "stop")
        await rig.until("reply_ended")
        rig.server.strangers = 0
        rig.server.changed()
        await rig.ask(BEN, "fruit")
    (connection,) = rig.server.connections
    assert "story" not in connection.all_text and "Ada's" not in connection.all_text


async def test_a_reply_that_ends_just_as_its_session_is_ready_asks_nothing(monkeypatch):
    start = Session._start

    def start_and_hush(session):
        start(session)
        monkeypatch.setattr(Session, "_start", start)
        rig.room.hush()

    async with rigged("bridge", "xai") as rig:
        monkeypatch.setattr(Session, "_start", start_and_hush)
        rig.room.ask(ADA, PHRASES["story"])
        assert (await rig.until("reply_ended"))["outcome"] == "cancelled"
        await rig.ask(ADA, "fruit")
    (request,) = rig.server.requests
    assert "story" not in request.all_text


@providers(lambda can: can.deletes)
async def test_audio_that_trails_an_abandoned_attempt_is_not_played(provider):
    def voice(text):
        return hum("" if text == "Um" else text)

    answers = in_turn(Answer("Um", hang=True), Answer("Mango."))
    async with rigged("bridge", provider, answers, settings=IMPATIENT, voice=voice) as rig:
        await rig.ask(ADA, "fruit")
    assert rig.events.heard == ["Mango."]
    assert rig.loudest < 1.5 * LOUDNESS


async def test_the_end_of_geminis_last_turn_may_cross_the_next_question():
    async def crossed(request):
        await rig.server.live[0].send(serverContent={"turnComplete": True})
        return script(request)

    async with rigged("bridge", "gemini", in_turn(script, crossed, script)) as rig:
        rig.server.playback_share, rig.server.acknowledges_cuts = 1000, False
        await rig.ask(ADA, "fruit")
        await rig.ask(ADA, "colour")
        await rig.server.drop()
    assert rig.events.heard == ["Mango, of course.", "Deep blue."]
    assert len(rig.server.requests) == 2
