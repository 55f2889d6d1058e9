"""A provider that is late may be hung, or only slow."""

import asyncio

import pytest

from tests.fallback.support import HANG, Scripted, drain, failure, now, virtually
from tests.fallback.test_chains import OTHER_SOUND, PROMPT, SOUND, USAGE, chain
from tests.fallback.test_in_use import Deaf
from tests.talk import talk
from tests.tools.room import REGISTRY
from tests.transcription.support import Speaker
from voice.errors import Fault
from voice.floor.turns import Turn
from voice.providers.builtin import BuiltinBrain
from voice.providers.fallback import FallbackModel, FallbackSynthesizer, FallbackTranscriber
from voice.providers.protocols import Excuse, Late, Reasoning
from voice.replies.brain import BrainPath
from voice.replies.briefing import Briefing
from voice.replies.paths import Delivery
from voice.replies.realtime import FallbackPath
from voice.scenario.scripted import ScriptedTranscriber, ScriptedVoice
from voice.settings import Settings

HEAD_START = Settings().reply.fallback_seconds
SUM = "Jarvis, what is two plus two?"


async def timed(model):
    began = now()
    return await drain(model.generate(PROMPT)), round(now() - began, 3)


def covered(kind, remote, local, failures=None):
    return kind(
        {"remote": remote, "embedded": local}, Settings(), ([] if failures is None else failures).append
    )


def wait_for_answer(events):
    return events.of("speech_started")[0]["t"] - events.of("reply_started")[0]["t"]


@virtually
async def test_only_the_first_request_of_an_outage_waits_and_it_is_reported_once():
    remote = Scripted([HANG])
    model, failures = chain(remote, Scripted(["local"]))
    assert await timed(model) == (["local"], HEAD_START)
    for _ in range(60):
        await asyncio.sleep(5)
        assert await timed(model) == (["local"], 0)
    assert list(map(str, failures)) == ["link0: no answer within 1.8 s, so its fallback answered"]
    await model.close()
    assert remote.open == 0


@virtually
async def test_a_provider_that_is_back_is_used_again():
    model, _ = chain(Scripted([HANG], [0.5, "remote"]), Scripted(["local"]))
    answers = []
    for pause in (15, 1, 0):
        answers += await drain(model.generate(PROMPT))
        await asyncio.sleep(pause)
    assert answers == ["local", "local", "remote"]


@virtually
async def test_a_provider_that_is_only_slow_is_overtaken_once_and_other_rooms_know():
    paces, failures = {}, []
    remote, local = Scripted([5, "remote"]), Scripted(["local"])
    one, other = (FallbackModel({"a": remote, "b": local}, Settings(), failures.append, paces) for _ in "12")
    assert await timed(one) == (["local"], HEAD_START)
    await asyncio.sleep(4)
    assert [await timed(one), await timed(other)] == [(["remote"], 5)] * 2
    assert (len(failures), len(local.asked_at), remote.open) == (1, 1, 0)


@virtually
async def test_one_slow_answer_does_not_make_the_room_patient():
    model, _ = chain(Scripted(["a"], ["b"], [9, "c"], [HANG]), Scripted(["local"]))
    for _ in range(3):
        await timed(model)
    await asyncio.sleep(10)
    assert await timed(model) == (["local"], HEAD_START)


@virtually
async def test_a_late_provider_that_is_still_first_wins_and_both_are_paid_for():
    second = Scripted([USAGE, Reasoning(text="Hm."), 5, "second"])
    model, failures = chain(Scripted([2, "first"]), second)
    assert (await timed(model), failures, second.open) == (([USAGE, "first"], 2), [], 0)


@virtually
async def test_a_fallback_that_fails_does_not_end_a_request_that_is_only_late():
    error = failure(Fault.SERVER)
    model, failures = chain(Scripted([5, "first"]), Scripted([error]))
    assert (await timed(model), failures) == ((["first"], 5), [error])


@pytest.mark.parametrize(("script", "said", "seconds"), [([5, "first"], "first", 5), ([HANG], "Sorry.", 12)])
@virtually
async def test_an_excuse_waits_until_the_model_has_failed(script, said, seconds):
    model, _ = chain(Scripted(script), Scripted([Excuse("Sorry.")]))
    assert await timed(model) == ([Late(), said], seconds)


@virtually
async def test_a_model_that_someone_has_waited_for_in_vain_rests():
    remote = Scripted([HANG])
    model, _ = chain(remote, Scripted([Excuse("Sorry.")]))
    while now() < 90:
        await timed(model)
        await asyncio.sleep(1)
    assert remote.asked_at == [0, 42, 84]


@virtually
async def test_what_an_overtaken_provider_says_at_last_is_reported_if_an_admin_can_mend_it():
    error = failure(Fault.QUOTA)
    model, failures = chain(Scripted([3, error]), Scripted(["local"]))
    await timed(model)
    await asyncio.sleep(2)
    assert failures[1:] == [error]


@virtually
async def test_a_request_that_is_cut_off_leaves_nothing_running():
    first, second = Scripted([HANG]), Scripted([HANG])
    model, failures = chain(first, second)
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(timed(model), 3)
    assert (first.open, second.open, failures, len(asyncio.all_tasks())) == (0, 0, [], 1)


@virtually
async def test_a_voice_is_not_late_until_its_words_are_needed():
    voice, _ = chain(Scripted([4, SOUND]), Scripted([OTHER_SOUND]), kind=FallbackSynthesizer)
    assert await drain(voice.speak("Hi.", lambda: asyncio.sleep(3))) == [SOUND]


@virtually
async def test_an_overtaken_transcriber_changes_no_words_and_is_let_go():
    class Tardy(Deaf):
        def begin(self, listening):
            self.listening = listening
            return self

        async def read(self):
            await asyncio.sleep(3)
            self.listening.on_partial("stale")
            return "stale"

    ada = Speaker(covered(FallbackTranscriber, tardy := Tardy(), ScriptedTranscriber()))
    assert (await ada.read(), tardy.closed) == ("", 0)
    await asyncio.sleep(2)
    assert (ada.partials, tardy.closed) == ([], 1)


@virtually
async def test_a_path_that_is_overdue_gets_no_second_reply():
    remote = Scripted([HANG], ["remote"])
    path = FallbackPath(BrainPath(remote), BrainPath(Scripted([1, "local"])), Settings(), lambda error: None)
    answers = []
    for pause in (1, 15, 0):
        exchange = path.open(Briefing(Settings(), Turn(), ()))
        answers += await drain(exchange.respond(()))
        exchange.end(Delivery(True, "", ()))
        await asyncio.sleep(pause)
    assert (answers, len(remote.asked_at)) == (["local", "local", "remote"], 2)


@pytest.mark.parametrize("role", ["transcriber", "model", "path", "voice"])
def test_a_room_answers_within_three_seconds_whichever_service_hangs(role):
    brain = BrainPath(BuiltinBrain())
    hung = {
        "transcriber": {"transcriber": covered(FallbackTranscriber, Deaf(), ScriptedTranscriber())},
        "model": {"path": BrainPath(covered(FallbackModel, Scripted([HANG]), BuiltinBrain()))},
        "path": {"path": FallbackPath(BrainPath(Scripted([HANG])), brain, Settings(), lambda error: None)},
        "voice": {"synthesizer": covered(FallbackSynthesizer, Scripted([HANG]), ScriptedVoice(0.1))},
    }
    events = talk((1, "Ada", SUM), services={"tools": REGISTRY, "path": brain} | hung[role])
    assert events.outcomes == ["completed"] and "4" in events.heard[0]
    assert HEAD_START < events.one("speech_started")["t"] - (1 + 6 * 0.3) < 3


@pytest.mark.parametrize("words", ["why is the sky blue?", "what is two plus two? And why is the sky blue?"])
def test_the_room_is_asked_to_wait_for_what_only_the_late_model_can_answer(words):
    path = BrainPath(covered(FallbackModel, Scripted([5, "Scattering."]), BuiltinBrain()))
    events = talk((1, "Ada", f"Jarvis, {words}"), services={"tools": REGISTRY, "path": path})
    assert events.heard == ["One moment. Scattering."]
    assert wait_for_answer(events) < HEAD_START + 0.2


def test_a_later_sentence_keeps_its_voice_if_it_comes_in_time():
    class Uneven(ScriptedVoice):
        async def speak(self, text):
            await asyncio.sleep(3 if "Second" in text else 0)
            async for piece in super().speak(text):
                yield piece

    local = Scripted([OTHER_SOUND])
    text = "This first sentence goes on for long enough to cover for the one that follows it. Second."
    services = {
        "path": BrainPath(Scripted([text])),
        "synthesizer": covered(FallbackSynthesizer, Uneven(0), local),
    }
    assert (talk((1, "Ada", SUM), services=services).heard, local.asked_at) == ([text], [])


def test_the_built_in_brain_says_that_the_model_is_away_and_not_that_one_is_needed():
    path = BrainPath(covered(FallbackModel, Scripted([failure(Fault.SERVER)]), BuiltinBrain(stands_in=True)))
    events = talk((1, "Ada", "Jarvis, why is the sky blue?"), services={"path": path})
    assert events.heard == ["My language model isn't answering. Try that again in a moment."]
    [abilities] = talk((1, "Ada", "Jarvis, what can you do?"), services={"path": path}).heard
    assert abilities.endswith("I need my language model, which isn't answering.")
