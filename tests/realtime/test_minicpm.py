from tests.contract.rig import ADA, BEN, rigged
from tests.fakes.realtime import Answer
from tests.realtime.support import in_turn


def forced(connection):
    return [each["input"]["force_listen"] for each in connection.received if each["type"] == "input.append"]


async def test_it_keeps_its_place_in_the_queue_and_says_where_that_is():
    async with rigged("native", "minicpm", settings={"realtime.connect_seconds": 0.3}) as rig:
        rig.server.strangers = 2
        await rig.ask(ADA, "fruit")
        await rig.until("speech_ended", heard="Sorry")
        rig.server.strangers = 0
        rig.server.changed()
        await rig.ask(ADA, "colour")
    assert "number 2 in the queue" in rig.events.one("error")["message"]
    assert rig.events.heard[-1] == "Deep blue."
    assert len(rig.server.connections) == 1


async def test_a_full_queue_is_reported():
    async with rigged("native", "minicpm") as rig:
        rig.server.queue_is_full = True
        assert "Queue full" in (await rig.until("error"))["message"]


async def test_it_must_listen_to_the_question_and_is_cut_by_force_listen():
    async with rigged("native", "minicpm") as rig:
        await rig.begin_story(0.5)
        (connection,) = rig.server.connections
        rig.say(ADA, "stop")
        await rig.server.until(lambda: forced(connection)[1:].count(True))
    assert forced(connection)[:2] == [True, False]
    assert "zeppelin" not in connection.all_text


async def test_it_is_given_more_silence_until_it_speaks():
    async with rigged("native", "minicpm", in_turn(*[Answer("")] * 5, Answer("Mango."))) as rig:
        await rig.ask(ADA, "fruit")
    assert rig.events.heard == ["Mango."]


async def test_it_starts_afresh_before_its_context_fills():
    async with rigged("native", "minicpm") as rig:
        rig.server.step_tokens = 1000
        for topic in ("fruit", "colour", "fruit", "colour", "fruit"):
            assert (await rig.ask(ADA, topic))["outcome"] == "completed"
    assert len(rig.server.connections) == 2
    assert "Deep blue." in rig.server.connections[1].instructions


async def test_another_speaker_gets_instructions_that_name_them():
    async with rigged("native", "minicpm") as rig:
        await rig.ask(ADA, "fruit")
        await rig.ask(BEN, "colour")
    second = rig.server.requests[1].instructions
    assert "Ben's" in second and "Ada's" not in second and "Mango" in second


async def test_a_typed_turn_is_refused_with_the_reason():
    async with rigged("native", "minicpm") as rig:
        rig.room.ask(ADA, "Name a fruit.")
        assert "only speech" in (await rig.until("error"))["message"]


async def test_it_is_not_stepped_far_ahead_of_playback():
    async with rigged("native", "minicpm", lambda _: Answer("la " * 9)) as rig:
        ended = await rig.ask(ADA, "story")
    # Two steps make 1.8 s of speech, so the third waits until 0.3 s of it could have been heard.
    assert ended["t"] - rig.events.one("generation_started")["t"] > 0.29
