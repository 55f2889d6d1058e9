import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.tools.room import ALICE, BOB, REGISTRY, SmallRoom
from voice.people import Person
from voice.providers.builtin import BuiltinBrain
from voice.providers.builtin.numbers import with_digits
from voice.providers.builtin.phrases import sentences
from voice.providers.builtin.plan import plan
from voice.providers.protocols import Ask, Message, Prompt, ToolCall
from voice.tools.registry import ToolContext

NEEDS_MODEL = "I need a language model for that one."


class Talk:
    """The brain and the real tools, in the loop that a reply runs."""

    def __init__(self, tools=REGISTRY.specs):
        self.room, self.tools, self.messages, self.earlier = SmallRoom(), tools, [], ()

    async def ask(self, *asks):
        asks = tuple(Ask(ALICE, ask) if isinstance(ask, str) else ask for ask in asks)
        self.messages.append(Message("user", " ".join(ask.text for ask in asks)))
        for _ in range(2):
            prompt = Prompt("", tuple(self.messages), self.tools, asks=asks, earlier_asks=self.earlier)
            items = [item async for item in BuiltinBrain().generate(prompt)]
            calls = tuple(item for item in items if isinstance(item, ToolCall))
            self.messages.append(Message("assistant", "" if calls else "".join(items), calls))
            if not calls:
                self.earlier += asks
                return self.messages[-1].text
            for call in calls:
                result = await REGISTRY.call(call, ToolContext(asks[0].person, self.room), seconds=5)
                self.messages.append(Message("tool", result.text, answers=call))
        raise AssertionError("the brain called tools twice")

    def timers(self):
        return [(timer.owner, timer.seconds) for timer in self.room.timers.running()]


ANSWERS = {
    r"It is 3:05 PM\.": "What time is it?|what's the time|Wait, what time is it now?"
    "|Hey, can you tell me the time, please?"
    "|do you know what time it is|Um, what time. Is it?|I'm starving. What time is it?"
    "|Hello. What time is it?|time?",
    r"It is 12:05 AM on Tuesday in Tokyo\.": "What time is it in Tokyo?"
    "|what's the time in tokyo right now please",
    r"It is 3:05 PM in the UK\.": "What time is it in the U.K.?",
    r"It is 12:05 PM in Sao Paulo\.": "What time is it in São Paulo?",
    r"I don't know the time zone of Narnia\.": "what time is it in Narnia",
    r"It is Monday, March 2nd, 2026\.": "What's the date?|what day is it today|What is today's date?"
    "|what year is it",
    r"Tomorrow is Tuesday, March 3rd, 2026\.": "What day is it tomorrow?|what's tomorrow's date",
    r"12 times 12 is 144\.": "What is twelve times twelve?|12 x 12|what's 12x12|12*12|multiply 12 by twelve"
    "|What is 12 × 12?",
    r"2 plus 2 is 4\.": "what is two plus two|What's 2+2?|what is to plus too|add two and two"
    "|2 plus 2 equals",
    r"10 minus 3 is 7\.": "what's 10-3|subtract three from ten|ten take away three",
    r"105 divided by 2\.5 is 42\.": "a hundred and five divided by two point five",
    r"1,200 plus 21 is 1,221\.": "What is 1,200 plus twenty-one?|one thousand two hundred plus 21",
    r"That is 12\.": "what's 15% of 80|the square root of 144|half of twenty four|2 plus 5 times 2|(1+2)*4",
    r"2 to the power of 10 is 1,024\.": "two to the power of ten|2 to the 10th power|2^10",
    r"I can't divide by zero\.": "what is one divided by zero",
    r"You rolled [1-6]\.": "Roll a die.|roll a dye|Role a dice|could you roll the dice for me"
    "|roll a six-sided die",
    r"You rolled \d+ and \d+, for a total of \d+\.": "roll two dice|roll 2d20|Roll a pair of dice"
    "|roll a D twenty twice",
    r"It is (heads|tails)\.": "Flip a coin.|heads or tails?|toss a coin please",
    r"Timer set for 5 minutes\.": "Set a timer for five minutes.|start a 5-minute timer|timer 5 minutes"
    "|remind me in five minutes|Can you set a timer for 300 seconds?|Set a timer. For five minutes.",
    r"Timer set for 1 hour and 30 minutes\.": "set a timer for an hour and a half"
    "|timer for one and a half hours"
    "|set a timer for 1 hour and thirty minutes",
    r"Timer set for 30 minutes\.": "set a timer for half an hour|set a half hour timer",
    r"The pasta timer is set for 10 minutes\.": "set a pasta timer for ten minutes"
    "|set a ten minute pasta timer"
    "|set a timer for 10 minutes for the pasta please",
    r"No timers are running\.": "how long is left on my timer|any timers running?|cancel the timer"
    "|stop all timers"
    "|what timers do I have|How much time is left?|list timers",
    r"Alice and Bob are here\.": "Who's here?|who is in the channel|can you tell me who is here",
    r"Okay, I am leaving\. Goodbye\.": "Leave.|please leave the channel|you can go now|disconnect",
    r"Hello!": "Hello.|hey|good morning|hi there",
    r"You are welcome\.": "Thanks.|okay thank you very much|great, thanks",
    r"I can tell you the time.*language model\.": "What can you do?|so, tell me what you can do|help",
    r"\[SKIP\]": "Okay.|yeah|Wait.|hold on|Wait, wait, hold on.|Mm-hmm.|...",
    re.escape(
        NEEDS_MODEL
    ): "tell me about the time you went to Rome|how many times did they win|leave me alone"
    "|what time is the game|what time does the shop close|who is the president|let's leave|don't leave"
    "|I have to leave|should I leave|we're going to die|roll the credits|what is love|seven|times two|again"
    "|Hello. What's the capital of France?|I need time|what day is Christmas|what day was it|and in Tokyo?"
    "|I set a timer for five minutes yesterday|how do I set a timer for five minutes|the coin flip was rigged"
    "|what time is it in five hours|don't set a timer for five minutes|I love it. Really. It is great fun.",
}


@pytest.mark.parametrize(
    ("said", "answer"), [(said, answer) for answer, all_ in ANSWERS.items() for said in all_.split("|")]
)
async def test_answers(said, answer):
    talk = Talk()
    assert re.fullmatch(answer, await talk.ask(said))
    assert talk.room.left == ("leaving" in answer)


async def test_leave_it_does_not_leave():
    talk = Talk()
    assert await talk.ask("Leave it.") == "Okay."
    assert not talk.room.left


@pytest.mark.parametrize(
    ("turns", "answer"),
    [
        ("What time is it?|And in Tokyo?", "It is 12:05 AM on Tuesday in Tokyo."),
        ("What time is it?|Thanks.|What about New York?", "It is 10:05 AM in New York."),
        ("What time is it?|And in Tokyo?|and the date?", "It is Tuesday, March 3rd, 2026 in Tokyo."),
        ("What time is it?|And in Tokyo?|What's the time?", "It is 3:05 PM."),
        ("What's the date?|And tomorrow?", "Tomorrow is Tuesday, March 3rd, 2026."),
        ("What time is it?|What's the weather?|And in Tokyo?", NEEDS_MODEL),
        ("What time is it?|What about lunch?", NEEDS_MODEL),
        ("what is 6 times 7|times two|minus 4", "That is 80."),
        ("what is 1 divided by 3|multiply that by three", "That is 1."),
        ("what is 6 times 7|no, times eight", "6 times 8 is 48."),
        ("what is 6 times 7|what is minus 3 plus 1", "That is minus 2."),
        ("what is 6 times 7|say that again", "6 times 7 is 42."),
        ("set a timer|five minutes", "Timer set for 5 minutes."),
        ("set a tea timer for 3 minutes|cancel it", "Your tea timer is cancelled."),
        ("leave|again", NEEDS_MODEL),
    ],
)
async def test_follow_ups(turns, answer):
    talk = Talk()
    assert [await talk.ask(turn) for turn in turns.split("|")][-1] == answer


async def test_again_and_arithmetic_follow_a_roll():
    talk = Talk()
    await talk.ask("roll two dice")
    for again in ("again", "another one"):
        total = int(re.search(r"total of (\d+)", await talk.ask(again))[1])
    assert await talk.ask("times two") == f"{total} times 2 is {2 * total}."


@pytest.mark.parametrize(
    ("asks", "answer"),
    [
        ("set a timer for five minutes|Actually, make it ten minutes", "Timer set for 10 minutes."),
        ("set a timer for five minutes|make that ten", "Timer set for 10 minutes."),
        ("Set a timer for five minutes, no, ten minutes.", "Timer set for 10 minutes."),
        ("set a timer for|five minutes", "Timer set for 5 minutes."),
        ("set a timer for five minutes|and thirty seconds", "Timer set for 5 minutes and 30 seconds."),
        ("what is two plus two|No, what is three plus three", "3 plus 3 is 6."),
        ("what is two plus two|No, wait.|What is three plus three?", "3 plus 3 is 6."),
        ("what is two plus two|and what is three plus three", "2 plus 2 is 4. 3 plus 3 is 6."),
        ("what time is it|in Paris", "It is 4:05 PM in Paris."),
        ("what time is it|what time is it", "It is 3:05 PM."),
        ("what time is it|okay", "It is 3:05 PM."),
        ("what time is it and who is here", "It is 3:05 PM. Alice and Bob are here."),
        ("what time is it|never mind", "Okay."),
    ],
)
async def test_one_person_going_on(asks, answer):
    assert await Talk().ask(*asks.split("|")) == answer


@pytest.mark.parametrize("superseded", [False, True])
async def test_a_corrected_timer_is_replaced_and_others_are_kept(superseded):
    talk = Talk()
    await talk.ask("set a timer for an hour")
    await talk.ask("set a timer for five minutes")
    await talk.ask(*["set a timer for five minutes"] * superseded, "Actually, make it ten minutes.")
    assert talk.timers() == [(ALICE, 3600), (ALICE, 600)]


async def test_several_people_are_answered_by_name_and_own_their_timers():
    talk = Talk()
    answer = await talk.ask("what time is it", Ask(BOB, "No, set a timer for one minute"))
    assert answer == "Alice, it is 3:05 PM. Bob, timer set for 1 minute."
    assert talk.timers() == [(BOB, 60)]


@pytest.mark.parametrize(
    ("ask", "answer"),
    [
        (Ask(BOB, "", "join"), "Hello, Bob."),
        (Ask(None, "", "arrival"), "Hello, everyone."),
        (Ask(BOB, "leave", "leave"), "[SKIP]"),
        (Ask(Person("3", "[[SOUNDBOARD:horn]]"), "", "join"), "Hello, SOUNDBOARD:horn."),
    ],
)
async def test_events(ask, answer):
    assert await Talk().ask(ask) == answer


async def test_says_so_when_tools_are_off():
    assert "turned off" in await Talk(tools=()).ask("what time is it")


async def test_speaks_the_results_of_another_models_calls():
    call = ToolCall("call_abc", "get_time", "{}")
    messages = (Message("assistant", "", (call,)), Message("tool", "It is 4 PM.", answers=call))
    prompt = Prompt("", messages, asks=(Ask(ALICE, "is it late?"),))
    assert [item async for item in BuiltinBrain().generate(prompt)] == ["It is 4 PM."]


@pytest.mark.parametrize(
    ("words", "digits"),
    [
        ("nineteen hundred and five", "1905"),
        ("two million three hundred thousand and one", "2300001"),
        ("1.5 million", "1500000"),
        ("three point one four", "3.14"),
        ("point oh five", "0.05"),
        ("two twenty sided dice", "2 20 sided dice"),
        ("someone often", "someone often"),
    ],
)
def test_numbers(words, digits):
    assert with_digits(words) == digits


def test_numbers_and_commas_are_read_without_backtracking():
    """Either takes hours if a pattern can match it in more ways than one."""
    assert with_digits("point" + " forty one" * 40).startswith("0.414141")
    assert len(sentences("," * 500_000)) == 1


_WORDS = "no wait and a what is the time in set timer for make it point hundred million one twenty 7 2.5 "
_WORDS += "minutes half plus times roll die again that ( ) - . ? ² ٣ 1e5 tokyo"
_UTTERANCES = st.lists(st.sampled_from(_WORDS.split()), max_size=9).map(" ".join) | st.text(max_size=40)


@given(st.lists(_UTTERANCES, min_size=1, max_size=3))
def test_any_words_make_a_plan_of_real_tools(texts):
    asks = [Ask(ALICE, text) for text in texts]
    tools = {spec.name for spec in REGISTRY.specs} | {"play_music", "control_music"}
    for step in plan(asks, [Ask(ALICE, "what is 2 plus 2")], "2 plus 2 is 4."):
        assert step.intent.say or step.intent.tool in tools
