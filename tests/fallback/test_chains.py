"""When a request moves on, and how long a provider then rests."""

import asyncio
from contextlib import aclosing

import numpy as np
import pytest

from tests.fallback.support import HANG, Scripted, drain, failure, now, virtually
from voice.audio.pcm import Audio
from voice.errors import Fault, ProviderError
from voice.providers.fallback import FallbackModel, FallbackSynthesizer
from voice.providers.protocols import Message, Prompt, Reasoning, Usage, WordTimes
from voice.settings import Settings

PROMPT = Prompt("", (Message("user", "Hello."),))
SOUND, OTHER_SOUND = (Audio(np.ones(100, np.int16), rate) for rate in (24_000, 16_000))
USAGE = Usage("remote", "model")


def chain(*providers, kind=FallbackModel):
    failures = []
    named = {f"link{index}": provider for index, provider in enumerate(providers)}
    return kind(named, Settings(), failures.append), failures


async def times_asked(*scripts, seconds):
    remote = Scripted(*scripts)
    model, _ = chain(remote, Scripted(["local"]))
    while now() < seconds:
        await drain(model.generate(PROMPT))
        await asyncio.sleep(1)
    return remote.asked_at


@pytest.mark.parametrize(
    ("script", "seconds", "expected"),
    [
        ([failure(Fault.SERVER)], 200, [0, 1, 3, 7, 15, 31, 63, 123, 183]),
        ([failure(Fault.REQUEST)], 10, [0, 1, 3, 7]),
        ([RuntimeError()], 10, [0, 1, 3, 7]),
        ([failure(Fault.RATE_LIMIT, 90)], 200, [0, 90, 180]),
        ([failure(Fault.RATE_LIMIT, 1e9)], 3700, [0, 3600]),
        ([failure(Fault.AUTH)], 700, [0, 300, 600]),
        ([failure(Fault.QUOTA)], 400, [0, 300]),
        ([failure(Fault.UNAVAILABLE)], 400, [0, 300]),
    ],
)
@virtually
async def test_a_failing_provider_rests_and_is_tried_again(script, seconds, expected):
    assert await times_asked(script, seconds=seconds) == expected


@virtually
async def test_success_ends_the_back_off():
    down = [failure(Fault.SERVER)]
    assert await times_asked(down, down, down, ["up"], down, seconds=12) == [0, 1, 3, 7, 8, 9, 11]


@virtually
async def test_requests_that_fail_together_back_off_once():
    voice, _ = chain(
        Scripted(*[[1, failure(Fault.SERVER)]] * 3, [SOUND]),
        Scripted([OTHER_SOUND]),
        kind=FallbackSynthesizer,
    )
    assert await asyncio.gather(*(drain(voice.speak("Hi.")) for _ in range(3))) == [[OTHER_SOUND]] * 3
    await asyncio.sleep(1)
    assert await drain(voice.speak("Hi.")) == [SOUND]


@virtually
async def test_hanging_providers_share_the_wait_and_the_last_has_no_limit():
    first, second = Scripted([HANG]), Scripted([HANG])
    model, failures = chain(first, second, Scripted([100, "local"]))
    assert await drain(model.generate(PROMPT)) == ["local"]
    assert (second.asked_at, now(), first.open, second.open) == ([1.8], 103.6, 0, 0)
    assert list(map(str, failures)) == ["link0: no answer within 6 s", "link1: no answer within 6 s"]


@virtually
async def test_a_slow_answer_is_not_cut_once_it_has_begun():
    model, failures = chain(Scripted([1, Reasoning(), 11, "One", 15, " two"]), Scripted(["local"]))
    assert (await drain(model.generate(PROMPT)), failures) == ([Reasoning(), "One", " two"], [])


@pytest.mark.parametrize(
    ("kind", "method", "begun"),
    [(FallbackModel, "generate", "Half a"), (FallbackSynthesizer, "speak", SOUND)],
)
@virtually
async def test_nothing_is_said_twice(kind, method, begun):
    remote, local = Scripted([begun, failure(Fault.NETWORK)]), Scripted([begun])
    wrapper, failures = chain(remote, local, kind=kind)
    with pytest.raises(ProviderError):
        await drain(getattr(wrapper, method)(PROMPT))
    assert (local.asked_at, failures) == ([], [])
    assert await drain(getattr(wrapper, method)(PROMPT)) == [begun]


@virtually
async def test_a_failed_models_reasoning_is_dropped_and_its_cost_is_kept():
    remote = Scripted([Reasoning(), Reasoning({"type": "thinking"}), "\n", USAGE, failure(Fault.SERVER)])
    model, _ = chain(remote, Scripted(["local"]))
    assert await drain(model.generate(PROMPT)) == [Reasoning(), USAGE, "local"]


@pytest.mark.parametrize("end", [[], [failure(Fault.SERVER)]])
@virtually
async def test_a_voice_without_sound_has_failed_and_its_word_times_go_with_it(end):
    remote = Scripted([USAGE, WordTimes((1.0,)), Audio(np.zeros(0, np.int16), 8000), *end])
    local = [WordTimes((2.0,)), OTHER_SOUND]
    voice, failures = chain(remote, Scripted(local), kind=FallbackSynthesizer)
    assert (await drain(voice.speak("Hi.")), len(failures)) == ([USAGE, *local], 1)


@virtually
async def test_a_model_may_say_nothing():
    model, failures = chain(Scripted([USAGE]), Scripted(["local"]))
    assert (await drain(model.generate(PROMPT)), failures) == ([USAGE], [])


@virtually
async def test_the_last_failure_is_raised_not_reported_and_the_last_is_always_asked():
    first, last = failure(Fault.AUTH), failure(Fault.QUOTA)
    model, failures = chain(Scripted([first]), Scripted([last], ["local"]))
    with pytest.raises(ProviderError) as caught:
        await drain(model.generate(PROMPT))
    assert (caught.value, failures) == (last, [first])
    assert await drain(model.generate(PROMPT)) == ["local"]


@virtually
async def test_being_cut_off_is_no_failure():
    remote = Scripted([HANG], ["One", HANG], ["Again"])
    model, failures = chain(remote, Scripted(["local"]))
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(drain(model.generate(PROMPT)), 1)
    async with aclosing(model.generate(PROMPT)) as stream:
        await anext(stream)
    assert (await drain(model.generate(PROMPT)), remote.open, failures) == (["Again"], 0, [])
