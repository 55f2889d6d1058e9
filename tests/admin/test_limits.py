import asyncio

from bot.spending.bill import Bill, bill_for
from bot.spending.limits import Limiter
from bot.store.usage import add_to
from tests.talk import talk
from voice.settings.hosting import Limits


def limited(times, settings, tokens=lambda now: 0):
    """Return the events, what was posted, and when the call was ended."""
    told, ended = [], []

    def attach(room):
        clock = asyncio.get_running_loop().time
        limiter = Limiter(
            room, lambda: Bill(0, tokens(clock()), {}), told.append, lambda why: ended.append(clock())
        )
        limiter.review()

    steps = [(at, who, "Jarvis, name a fruit.") for at, who in times]
    return talk(*steps, calls=[(0, attach)], settings=settings, seconds=130), told, ended


def test_someone_who_asks_too_often_waits_and_is_told_once():
    times = [(1, "Ada"), (6, "Ada"), (11, "Ada"), (16, "Ada"), (21, "Ben"), (65, "Ada")]
    events, told, _ = limited(times, {"limits.turns_per_minute": 2})
    assert [each["allowed"] for each in events.of("admission")] == [True, True, False, False, True, True]
    assert len(events.of("admission", reason="too_many_turns")) == 2
    assert told == ["Ada, I answer each person 2 times a minute. Ask again shortly."]


def test_a_spent_budget_lets_the_answer_finish_then_bars_everyone_and_ends_the_call():
    events, told, ended = limited(
        [(1, "Ada"), (9, "Ben")], {"limits.daily_tokens": 9}, lambda now: 9 * (now > 1)
    )
    assert events.heard == ["Mango."]
    assert events.one("admission", allowed=False)["reason"] == "budget_spent"
    assert len(told) == 1
    assert ended == [events.one("reply_started")["t"] + 60]


def test_a_call_ends_at_its_length():
    assert limited([], {"limits.call_minutes": "2 min"})[2] == [120]


def test_cost_counts_cached_tokens_once_and_guesses_nothing():
    tally = {}
    add_to(tally, ("A", "m"), {"input_tokens": 3e6, "cached_tokens": 2e6, "output_tokens": 1e6})
    add_to(tally, ("B", "voice"), {"audio_out_seconds": 30})
    add_to(tally, ("C", "new"), {"characters": 5})
    bill = bill_for(tally, Limits(prices=("m input=2 cached=0.5 output=8", "voice audio_out=0.5")))
    assert (bill.dollars, bill.unpriced, bill.tokens) == (2 + 1 + 8 + 0.25, ["new"], 4e6)
