import asyncio

import pytest

from tests.contract.rig import ADA, PAIRS, STORY, rigged
from tests.live import live
from tests.replies.test_progress import FRUIT, accounts
from tests.talk import ASK_STORY, replies, talk
from voice.errors import InputError
from voice.replies.brain import BrainPath

ON = (0, lambda room: room.text_first(True))
MOODY = "[[EMOTION:happy]] Mango! [[EMOTION:sad]] None left."


@pytest.mark.parametrize(("path", "provider"), PAIRS[:-1])
async def test_every_path_answers_in_segments_and_makes_no_sound(path, provider):
    async with rigged(path, provider) as rig:
        rig.room.text_first(True)
        assert (await rig.ask(ADA, "story"))["outcome"] == "completed"
        await rig.ask(ADA, "fruit")
        assert [each["index"] for each in rig.events.of("segment")] == [0, 1, 0]
        assert " ".join(each["text"] for each in rig.events.of("segment")[:2]) == STORY
        assert rig.room.conversation.entries[1].text == STORY
        assert rig.loudest == 0 and not rig.events.of("speech_started")
        accounts(rig.events)
        for index in (-1, 1):
            with pytest.raises(InputError, match="0 to 0"):
                rig.room.speak_segment(index)
        rig.room.speak_segment(0)
        assert (await rig.until("speech_ended"))["heard"] == "Mango, of course."
        assert len(rig.room.conversation.entries) == 4


def test_a_segment_is_spoken_with_its_emotion_and_timers_still_speak():
    calls = [ON, (6, lambda room: room.announce("Time is up.")), (10, lambda room: room.speak_segment(1))]
    events = talk(FRUIT, replies=replies(fruit=MOODY), calls=calls)
    assert [each["emotion"] for each in events.of("segment")] == ["happy", "sad"]
    played = [(each["text"], each.get("emotion")) for each in events.of("speech_playing")]
    assert played == [("Time is up.", None), ("None left.", "sad")]


def test_a_spoken_segment_can_be_cut_and_spoken_again():
    calls = [ON, *((at, lambda room: room.speak_segment(3)) for at in (6, 15))]
    assert talk(ASK_STORY, (6.5, "Ada", "Jarvis, stop."), calls=calls).outcomes == [
        "interrupted",
        "completed",
    ]


def test_an_apology_is_written_too():
    events = talk(FRUIT, replies=replies(fruit={"fail": True}), calls=[ON])
    events.one("segment", text="Sorry")
    assert not events.heard


class Slow:
    async def generate(self, prompt):
        for number in range(10):
            yield f"Line {number} is here. "
            await asyncio.sleep(5)


def test_a_long_reply_outlasts_the_deadline_for_audio_and_history_holds_what_was_delivered():
    entries = []
    calls = [ON, (30, lambda room: room.hush()), (31, lambda room: entries.extend(room.conversation.entries))]
    events = talk(FRUIT, services={"path": BrainPath(Slow())}, calls=calls)
    assert len(events.of("segment")) == 6 and not events.of("error")
    assert entries[-1].text.endswith("Line 5 is here. —")


@pytest.mark.parametrize("told", [True, False])
def test_the_model_is_told_of_emotions_only_if_asked(told):
    events = talk(FRUIT, replies=replies(fruit=MOODY), settings={"reply.emotions": told})
    assert ("[[EMOTION:" in events.one("generation_began")["instructions"]) is told
    assert events.heard == ["Mango! None left."]
    assert [each["emotion"] for each in events.of("speech_playing")] == ["happy", "sad"]


async def test_segments_are_posted_with_their_numbers():
    async with live() as bot:
        (ada,) = await bot.gather("Ada")
        with pytest.raises(InputError, match="no written reply"):
            bot.call.room.speak_segment(0)
        bot.call.room.text_first(True)
        await ada.command("voice ask", text="What is 6 times 7?")
        await bot.discord.wait_until(
            lambda: any(each.text.startswith("`1` ") and "42" in each.text for each in bot.discord.messages)
        )
