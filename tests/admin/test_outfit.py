import asyncio
from types import SimpleNamespace

from bot.rooms.outfit import Outfit
from tests.talk import STORY, scenario_of
from voice import events
from voice.people import Person
from voice.scenario.clock import run_virtually
from voice.scenario.simulation import scripted_services
from voice.settings import Settings, with_values


async def swap_during_a_long_reply():
    scenario, ada, story = scenario_of([], replies={"": STORY * 3}), Person("1", "Ada"), []

    async def prepare(settings):
        pass

    def kit(settings, on_failure):
        async def close():
            story.append(f"closed {settings.brain.model}")

        return SimpleNamespace(services=scripted_services(scenario), close=close)

    outfit = Outfit(SimpleNamespace(prepare=prepare, kit=kit), Settings(), [ada], lambda: None)
    outfit.room.observe(lambda t, event: isinstance(event, events.ReplyEnded) and story.append(event.outcome))
    speaker = asyncio.create_task(play(outfit.room.mixer))
    outfit.room.ask(ada, "Tell a story.")
    await asyncio.sleep(2)
    await outfit.tune(with_values(Settings(), {"brain.model": "new"}))
    await outfit.tune(with_values(Settings(), {"brain.model": "new", "wake.chime": False}))
    await asyncio.sleep(60)
    story.append("end")
    speaker.cancel()
    await outfit.room.close()
    await outfit.close()
    return story


async def play(mixer):
    while True:
        mixer.read()
        await asyncio.sleep(0.02)


def test_the_old_models_finish_their_reply_and_are_then_closed():
    assert run_virtually(swap_during_a_long_reply()) == ["completed", "closed ", "end", "closed new"]
