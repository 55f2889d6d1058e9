"""The tools that every room has. Each result is a sentence that can be spoken as it stands."""

import random
from datetime import datetime

from pydantic import Field

from voice.errors import InputError
from voice.tools import arithmetic
from voice.tools.places import find_zone
from voice.tools.registry import Arguments, Tool, ToolContext
from voice.tools.timers import Timer
from voice.tools.wording import counted, duration, listed

_MAX_THROWS = 100
_MAX_SIDES = 1_000_000
# A reply that is superseded after its tools ran is asked again, and must not set its timer twice.
_REPEAT_SECONDS = 15
# Longer lists are tiring to listen to.
_MAX_READ_OUT = 8
# Not strftime, which follows the process's locale.
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


class Where(Arguments):
    place: str | None = Field(None, max_length=80, description="City, country or IANA zone. Omit for here.")


class _Day(Where):
    days_ahead: int = Field(0, ge=-36500, le=36500, description="1 for tomorrow, -1 for yesterday.")


class Sum(Arguments):
    expression: str = Field(description="Numbers with + - * / % ** ( ) sqrt() pi.")


class _Dice(Arguments):
    count: int = 1
    sides: int = 6


class _Coins(Arguments):
    count: int = 1


class _NewTimer(Arguments):
    seconds: float
    label: str | None = Field(None, max_length=60, description="What it is for, if they said.")
    replaces: float | None = Field(None, description="To change a running timer: the seconds it was set for.")


class _NewReminder(Arguments):
    seconds: float = Field(description="From now.")
    text: str = Field(min_length=1, max_length=200, description="What to say then.")


class _WhichTimer(Arguments):
    label: str | None = Field(None, max_length=60)
    seconds: float | None = Field(None, description="The length it was set for.")
    all: bool = False
    own: bool = Field(False, description="Only the speaker's.")


def _local(place: str | None, context: ToolContext) -> tuple[datetime, str]:
    """Return the time in a place, and the words that name the place."""
    now = context.room.now()
    if not place:
        return now, ""
    name = place.rpartition("/")[2].replace("_", " ")
    return now.astimezone(find_zone(place)), f" in {name}"


async def get_time(where: Where, context: ToolContext) -> str:
    now, there = _local(where.place, context)
    minutes = f":{now.minute:02}" if now.minute else ""
    day = "" if now.date() == context.room.now().date() else f" on {_DAYS[now.weekday()]}"
    return f"It is {now.hour % 12 or 12}{minutes} {'AM' if now.hour < 12 else 'PM'}{day}{there}."


async def get_date(day: _Day, context: ToolContext) -> str:
    now, there = _local(day.place, context)
    date = datetime.fromordinal(now.toordinal() + day.days_ahead)
    other = "That will be" if day.days_ahead > 0 else "That was"
    opening = {0: "It is", 1: "Tomorrow is", -1: "Yesterday was"}.get(day.days_ahead, other)
    suffix = "th" if 11 <= date.day <= 13 else {1: "st", 2: "nd", 3: "rd"}.get(date.day % 10, "th")
    month = _MONTHS[date.month - 1]
    return f"{opening} {_DAYS[date.weekday()]}, {month} {date.day}{suffix}, {date.year}{there}."


async def calculate(sum_: Sum, context: ToolContext) -> str:
    return arithmetic.answer(sum_.expression)


async def roll_dice(dice: _Dice, context: ToolContext) -> str:
    if not 1 <= dice.count <= _MAX_THROWS:
        raise InputError(f"I can roll from 1 to {_MAX_THROWS} dice.")
    if not 2 <= dice.sides <= _MAX_SIDES:
        raise InputError(f"A die needs from 2 to {_MAX_SIDES:,} sides.")
    rolls = [random.randint(1, dice.sides) for _ in range(dice.count)]
    if dice.count == 1:
        return f"You rolled {rolls[0]:,}."
    each = listed([f"{roll:,}" for roll in rolls]) if dice.count <= _MAX_READ_OUT else f"{dice.count} dice"
    return f"You rolled {each}, for a total of {sum(rolls):,}."


async def flip_coin(coins: _Coins, context: ToolContext) -> str:
    if not 1 <= coins.count <= _MAX_THROWS:
        raise InputError(f"I can flip from 1 to {_MAX_THROWS} coins.")
    heads = random.getrandbits(coins.count).bit_count()
    if coins.count == 1:
        return "It is heads." if heads else "It is tails."
    return f"You got {counted(heads, 'head')} and {counted(coins.count - heads, 'tail')}."


def _own(context: ToolContext, *, reminders: bool) -> list[Timer]:
    """The newest come first."""
    running = reversed(context.room.timers.running())
    return [timer for timer in running if (timer.owner, timer.is_reminder) == (context.person, reminders)]


def _is_repeated(timer: Timer, seconds: float, label: str) -> bool:
    fresh = timer.seconds - timer.seconds_left() < _REPEAT_SECONDS
    return fresh and (timer.seconds, timer.label) == (seconds, label)


def _replaced_by(new: _NewTimer, label: str, context: ToolContext) -> Timer | None:
    for timer in _own(context, reminders=False):
        corrected = timer.seconds == new.replaces and label in ("", timer.label)
        if corrected or _is_repeated(timer, new.seconds, label):
            return timer
    return None


async def set_timer(new: _NewTimer, context: ToolContext) -> str:
    timers, label = context.room.timers, (new.label or "").removesuffix(" timer")
    timers.check_length(new.seconds)
    if old := _replaced_by(new, label, context):
        timers.cancel(old)
        label = old.label
    timers.start(new.seconds, label, context.person)
    name = f"The {label} timer is" if label else "Timer"
    return f"{name} set for {duration(new.seconds)}."


async def set_reminder(new: _NewReminder, context: ToolContext) -> str:
    text = new.text.rstrip(".")
    if not any(_is_repeated(timer, new.seconds, text) for timer in _own(context, reminders=True)):
        context.room.timers.start(new.seconds, text, context.person, is_reminder=True)
    return f"I will remind you in {duration(new.seconds)}."


def _whose(timer: Timer, context: ToolContext) -> str:
    if timer.owner is None:
        return f"The {timer.name}"
    return f"Your {timer.name}" if timer.owner == context.person else f"{timer.owner.name}'s {timer.name}"


async def list_timers(_: Arguments, context: ToolContext) -> str:
    timers = sorted(context.room.timers.running(), key=lambda timer: timer.due)
    lines = [f"{_whose(timer, context)} has {duration(timer.seconds_left())} left." for timer in timers]
    return " ".join(lines) or "No timers are running."


async def cancel_timer(which: _WhichTimer, context: ToolContext) -> str:
    running = context.room.timers.running()
    label = (which.label or "").lower().removesuffix(" timer")
    fitting = [t for t in running if label in t.label.lower() and (which.seconds or t.seconds) == t.seconds]
    own = [timer for timer in fitting if timer.owner == context.person]
    fitting = own if which.own else fitting
    if not fitting:
        raise InputError("I can't find that timer." if running else "No timers are running.")
    if not own and len(fitting) > 1 and not which.all:
        raise InputError("Several timers are running. Name one, or ask me to cancel all timers.")
    chosen = fitting if which.all else (own or fitting)[-1:]
    for timer in chosen:
        context.room.timers.cancel(timer)
    if len(chosen) > 1:
        return f"I cancelled {len(chosen)} timers."
    return f"{_whose(chosen[0], context)} is cancelled."


async def who_is_here(_: Arguments, context: ToolContext) -> str:
    names = [person.name for person in context.room.people()]
    if not names:
        return "Nobody is here."
    if len(names) == 1:
        return f"Only {names[0]} is here."
    if len(names) > _MAX_READ_OUT + 1:
        names[_MAX_READ_OUT:] = [f"{len(names) - _MAX_READ_OUT} others"]
    return f"{listed(names)} are here."


async def leave_channel(_: Arguments, context: ToolContext) -> str:
    context.room.leave()
    return "Okay, I am leaving. Goodbye."


BUILTIN_TOOLS = (
    Tool("get_time", "The time now.", Where, get_time),
    Tool("get_date", "The date and weekday.", _Day, get_date),
    Tool("calculate", "Exact arithmetic.", Sum, calculate),
    Tool("roll_dice", "Roll dice.", _Dice, roll_dice),
    Tool("flip_coin", "Flip coins.", _Coins, flip_coin),
    Tool("set_timer", "Start a timer that is announced aloud when it ends.", _NewTimer, set_timer),
    Tool("set_reminder", "Say something aloud later in this call.", _NewReminder, set_reminder),
    Tool("list_timers", "Running timers and their time left.", Arguments, list_timers),
    Tool(
        "cancel_timer",
        "Cancel a timer or reminder; by default the speaker's latest.",
        _WhichTimer,
        cancel_timer,
    ),
    Tool("who_is_here", "Who is in the voice channel.", Arguments, who_is_here),
    Tool("leave_channel", "Leave the voice channel. Only when asked to.", Arguments, leave_channel),
)
