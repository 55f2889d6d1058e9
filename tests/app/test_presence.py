import asyncio

import pytest

from bot.calls.presence import Presence
from tests.talk import scenario_of
from voice.hosted import HostedRoom
from voice.people import Person
from voice.scenario.clock import run_virtually
from voice.scenario.simulation import Cast, scripted_services


async def time_of_leaving(*steps):
    scenario, over = scenario_of(steps), asyncio.Event()
    room = HostedRoom(
        scenario.room_settings(), scripted_services(scenario), [Person(n, n) for n in scenario.people]
    )
    Presence(room, lambda reason: over.set()).review(alone=False)
    Cast(room, scenario.step)
    await over.wait()
    await room.close()
    return asyncio.get_running_loop().time()


@pytest.mark.parametrize(("steps", "leaves_at"), [((), 300), (((200, "Ben", "Nice shot."),), 501)])
def test_any_speech_resets_the_idle_time(steps, leaves_at):
    assert run_virtually(time_of_leaving(*steps)) == pytest.approx(leaves_at, abs=1)
