import numpy as np
import pytest

from tests.embedded.speech import frames_of, hiss, silence, spoken, typing
from voice.audio.pcm import HEARING_RATE, Audio
from voice.capture.recordings import Heard, hear_recording
from voice.errors import Fault, ProviderError
from voice.floor.words import Overlap, is_lone_no, judge_overlap
from voice.floor.words.transcript import words_of
from voice.people import Person
from voice.providers.embedded import moonshine, workers
from voice.providers.embedded.detectors import detector_factory
from voice.providers.embedded.runtime import open_model
from voice.providers.embedded.transcribers import embedded_transcriber, shed_so_far
from voice.providers.embedded.voices import demo_voices
from voice.providers.embedded.workers import Urgency
from voice.providers.protocols import Listening
from voice.providers.recital import recite
from voice.settings import Settings

HIGH, LOW = demo_voices()


async def transcribe(samples, *names):
    return words_of(await embedded_transcriber().transcribe(samples, names))


async def hear(*parts):
    return await hear_recording(
        Audio(np.concatenate(parts), HEARING_RATE),
        detector=detector_factory("silero")(),
        transcriber=embedded_transcriber(),
        settings=Settings(),
    )


def live(samples, *, for_bot=True):
    unused = dict.fromkeys(["on_partial", "on_revision", "on_usage"], pytest.fail)
    listening = Listening(Person("1", "Ada"), ["Jarvis"], is_for_bot=lambda _: for_bot, **unused)
    transcription = embedded_transcriber().begin(listening)
    for frame in frames_of(samples):
        transcription.feed(frame)
    return transcription


@pytest.mark.parametrize("quieter", [1, 100])
async def test_a_sentence_at_any_level(quieter):
    text = "The weather is very nice today."
    assert await transcribe(await spoken(text) // quieter) == words_of(text)


@pytest.mark.parametrize(("text", "voice"), [("Hey Jarvis.", "en-US"), ("Jarvis, what time is it?", "en-GB")])
async def test_a_name_is_heard_because_it_is_listened_for(text, voice):
    samples = await spoken(text, voice)
    assert "jarvis" not in await transcribe(samples)
    assert await transcribe(samples, "Marvin", "Jarvis") == words_of(text)


@pytest.mark.parametrize(
    "text",
    [
        "Alexa.",
        "Computer.",
        "Travis, pass the ball.",
        "Service was slow.",
        "Margin of error.",
        "Give us a minute.",
    ],
)
async def test_other_words_do_not_become_a_name(text):
    assert not {"jarvis", "marvin"} & set(await transcribe(await spoken(text, "en-US"), "Jarvis", "Marvin"))


async def test_names_that_the_model_cannot_spell_do_no_harm():
    assert await transcribe(await spoken("Good morning."), "🤖", "小爱", "", "x" * 64) == ["good", "morning"]


@pytest.mark.parametrize("voice", ["en-US", "en-GB"])
@pytest.mark.parametrize("word", ["stop", "yes"])
async def test_a_lone_word(word, voice):
    assert words_of((await hear(await spoken(f"{word}.", voice))).text) == [word]


@pytest.mark.parametrize("noise", [silence(0), silence(1), hiss(0.05, 500), hiss(1, 500)])
async def test_noise_has_no_words(noise):
    assert await transcribe(noise, "Jarvis") == []


async def test_a_peek_never_holds_an_unfinished_word():
    text = "Something important happened yesterday."
    samples, peeks = await spoken(text), []
    for end in range(4800, len(samples) - 3200, 3200):
        peeks.append(words_of(await live(samples[:end]).peek()))
        assert peeks[-1] == words_of(text)[: len(peeks[-1])]
    assert peeks[0] == []
    assert peeks[-1] == words_of(text)[:3]


async def test_a_peek_keeps_a_last_word_that_is_over():
    assert words_of(await live((await spoken("Wait, I meant Paris."))[:9600]).peek()) == ["wait"]


async def test_under_overload_only_speech_for_the_bot_is_an_error(monkeypatch):
    samples = await spoken("The weather is very nice today.")
    overheard = live(samples, for_bot=False)
    early, before = await overheard.peek(), [shed_so_far(kind) for kind in Urgency]
    monkeypatch.setattr(workers, "_BACKLOG_LIMITS", dict.fromkeys(Urgency, 0))
    assert early
    assert [await overheard.peek(), await overheard.read()] == [early, early]
    with pytest.raises(ProviderError, match="more is being said"):
        await live(samples).read()
    assert [shed_so_far(kind) - 1 for kind in Urgency] == before


async def test_a_recording_is_heard_turn_by_turn():
    chatter, ask = await spoken("The weather is very nice today."), await spoken("Jarvis, tell me a story.")
    assert not (await hear(chatter)).addressed
    heard = await hear(silence(0.5), chatter, silence(2), ask)
    assert heard.addressed
    assert words_of(heard.text) == words_of("The weather is very nice today. Jarvis, tell me a story.")


async def test_talk_longer_than_a_chunk_keeps_its_start_and_its_end():
    text = (
        "We walked down to the river in the morning and watched the boats go by for a while and then we went"
        " back to the house to make some dinner for all of the children who were playing in the garden"
    )
    samples = await spoken(text)
    words = words_of((await hear(samples)).text)
    assert len(samples) > Settings().capture.chunk_seconds * HEARING_RATE
    assert (words[:3], words[-3:]) == (words_of(text)[:3], words_of(text)[-3:])
    assert abs(len(words) - len(words_of(text))) <= 2


async def test_a_recording_of_typing_is_nothing():
    assert await hear(typing(3)) == Heard("", addressed=False)


def test_missing_weights_say_what_to_do(monkeypatch):
    monkeypatch.setattr(moonshine, "find_spec", lambda name: None)
    with pytest.raises(ProviderError, match=r"pip install.*transcription\.provider") as caught:
        moonshine.Moonshine()
    assert caught.value.fault is Fault.UNAVAILABLE


def test_a_damaged_model_is_named(tmp_path):
    (tmp_path / "model.onnx").write_text("not a model")
    with pytest.raises(ProviderError, match=r"model\.onnx is missing or damaged"):
        open_model("Silero", tmp_path / "model.onnx")


async def heard_for(sound, voice):
    samples = np.pad((await recite(voice, sound)).samples, (960, 1600))
    return await embedded_transcriber().transcribe(samples, ["Jarvis"])


@pytest.mark.parametrize(("sound", "voice"), [("Mm-hmm.", HIGH), ("Uh-huh.", HIGH), ("Uh-huh.", LOW)])
async def test_a_hum_is_not_made_into_words(sound, voice):
    assert judge_overlap(await heard_for(sound, voice), partial=False) is Overlap.LISTENING


async def test_a_low_hum_is_at_worst_a_lone_no():
    text = await heard_for("Mm-hmm.", LOW)
    assert judge_overlap(text, partial=False) is Overlap.LISTENING or is_lone_no(text), text


@pytest.mark.parametrize("voice", [HIGH, LOW])
async def test_a_no_is_not_made_into_a_hum(voice):
    assert words_of(await heard_for("No.", voice)) == ["no"]


@pytest.mark.parametrize("line", ["Jarvis, stop.", "Jarvis, start.", "I saw him today."])
async def test_short_lines_in_todays_spelling(line):
    assert await transcribe(await spoken(line), "Jarvis") == words_of(line)
