import asyncio
import re
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.tools.room import ALICE, BOB, SmallRoom
from voice.errors import InputError
from voice.people import Person
from voice.tools.arithmetic import answer
from voice.tools.places import _index, find_zone
from voice.tools.timers import MAX_TIMERS


@pytest.fixture
def room():
    return SmallRoom()


@pytest.fixture
async def advance(monkeypatch):
    loop = asyncio.get_running_loop()
    now = [float(int(loop.time()))]
    monkeypatch.setattr(loop, "time", lambda: now[0])

    async def by(seconds):
        now[0] += seconds
        for _ in range(2):
            await asyncio.sleep(0)

    return by


@pytest.mark.parametrize(
    ("expression", "said"),
    [
        ("0.1 + 0.2", "0.1 plus 0.2 is 0.3."),
        ("2/3", "2 divided by 3 is about 0.6667."),
        ("100000/3", "100,000 divided by 3 is about 33,333.33."),
        ("1/64", "1 divided by 64 is 0.015625."),
        ("-1,000 × 3", "That is minus 3,000."),
        ("27 ** (1/3)", "That is 3."),
        ("sqrt(0.01)", "That is 0.1."),
        ("(2^64)+1", "That is about 1.845 times 10 to the power of 19."),
        ("1/10**9", "That is 1 times 10 to the power of minus 9."),
        ("1000 * 1.0001 ** 3650", "That is about 1,440.49."),
        ("25 * 10**8", "That is 2.5 billion."),
    ],
)
def test_arithmetic(expression, said):
    assert answer(expression) == said


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("9**9**9**9", "too many digits"),
        ("1e999", "too many digits"),
        ("5 % 0", "zero"),
        ("0 ** -1", "zero"),
        ("sqrt(-1)", "no real answer"),
        ("len('a')", "can't work"),
        ("'a' * 3", "can't work"),
        ("1 << 9", "can't work"),
        ("", "can't work"),
        ("1+" * 200 + "1", "too long"),
    ],
)
def test_arithmetic_refusals(expression, cause):
    with pytest.raises(InputError, match=cause):
        answer(expression)


_SUMS = st.recursive(
    st.sampled_from(["0", "1", "-3", "0.5", "999999", "1e300", "1e-300", "pi"]),
    lambda inner: st.builds("({} {} {})".format, inner, st.sampled_from([*"+-*/%", "**"]), inner),
    max_leaves=6,
)


@given(_SUMS)
def test_any_sum_ends_in_a_speakable_sentence(expression):
    try:
        said = answer(expression)
    except InputError as error:
        said = str(error)
    assert re.fullmatch(r"[\w ,.']+\.", said)
    assert not re.search(r"\d[eE]", said)


@pytest.mark.parametrize(
    ("place", "zone"),
    [
        ("japan", "Asia/Tokyo"),
        ("America/New_York", "America/New_York"),
        ("Paris, France", "Europe/Paris"),
        ("Paris, Texas", "America/Chicago"),
        ("Sydney Australia", "Australia/Sydney"),
        ("Pacific Standard Time", "America/Los_Angeles"),
        ("the Netherlands", "Europe/Amsterdam"),
    ],
)
def test_places(place, zone):
    assert find_zone(place).key == zone


@pytest.mark.parametrize(
    ("place", "cause"), [("the US", "several"), ("GMT+5", "don't know"), ("?", "don't know")]
)
def test_places_without_one_zone(place, cause):
    with pytest.raises(InputError, match=cause):
        find_zone(place)


def test_every_known_place_has_a_real_zone():
    assert all(ZoneInfo(zone) for zones in _index().values() for zone in zones)


@pytest.mark.parametrize(
    ("hour", "minute", "said"), [(0, 0, "12 AM"), (12, 30, "12:30 PM"), (9, 5, "9:05 AM")]
)
async def test_time(room, hour, minute, said):
    room.time = room.time.replace(hour=hour, minute=minute)
    assert (await room.use("get_time")).text == f"It is {said}."


async def test_dice_show_every_face_and_no_other(room):
    said = {(await room.use("roll_dice", sides=3)).text for _ in range(200)}
    assert said == {f"You rolled {face}." for face in (1, 2, 3)}


@pytest.mark.parametrize(
    ("tool", "arguments"),
    [
        ("roll_dice", {"count": 10**9}),
        ("roll_dice", {"sides": 0}),
        ("flip_coin", {"count": -1}),
        ("set_timer", {"seconds": 0}),
        ("set_timer", {"seconds": 10**6}),
    ],
)
async def test_limits_are_explained(room, tool, arguments):
    result = await room.use(tool, **arguments)
    assert (result.ok, " from " in result.text) == (False, True)


async def test_a_crowd_is_summed_up(room):
    room.present = [Person(str(n), f"P{n}") for n in range(30)]
    assert (await room.use("who_is_here")).text.endswith("P7 and 22 others are here.")


async def test_a_timer_counts_down_and_rings_once(room, advance):
    await room.use("set_timer", seconds=300)
    await advance(210)
    listing = await room.use("list_timers", BOB)
    assert (listing.text, room.announced) == ("Alice's 5 minute timer has 1 minute and 30 seconds left.", [])
    await advance(91)
    assert (room.announced, room.timers.running()) == (["Alice, your 5 minute timer is done."], ())


async def test_a_request_answered_twice_sets_one_timer(room, advance):
    for wait, count in ((0, 1), (2, 1), (60, 2)):
        await advance(wait)
        await room.use("set_timer", seconds=300)
        assert len(room.timers.running()) == count


async def test_cancelling_prefers_ones_own_timer(room, advance):
    await room.use("set_timer", ALICE, seconds=60)
    await room.use("set_timer", BOB, seconds=60, label="tea")
    assert (await room.use("cancel_timer", ALICE)).text == "Your 1 minute timer is cancelled."
    assert not (await room.use("cancel_timer", ALICE, own=True)).ok
    await advance(61)
    assert room.announced == ["Bob, your tea timer is done."]


async def test_timers_are_bounded_and_end_with_the_room(room, advance):
    results = [await room.use("set_timer", seconds=n + 1) for n in range(MAX_TIMERS + 1)]
    assert [result.ok for result in results] == [True] * MAX_TIMERS + [False]
    room.timers.close()
    assert not (await room.use("set_timer", seconds=1)).ok
    await advance(100)
    assert room.announced == []


async def test_a_reminder_that_is_asked_for_twice_is_set_once_and_no_timer_replaces_it(room, advance):
    for _ in range(2):
        await room.use("set_reminder", seconds=60, text="Feed the cat.")
    await room.use("set_timer", seconds=90, replaces=60)
    await advance(100)
    assert room.announced == [
        "Alice, your reminder: Feed the cat.",
        "Alice, your 1 minute 30 second timer is done.",
    ]
