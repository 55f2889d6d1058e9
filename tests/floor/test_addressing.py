import pytest

from tests.talk import ASK_STORY, replies, talk

TIME = (1, "Ada", "Jarvis, what time is it?")  # Its answer has played by 4.05 s.


def reasons(events):
    return [event["reason"] for event in events.of("admission")]


@pytest.mark.parametrize(
    ("required", "people", "reason"),
    [
        ("auto", ["Ada"], "generation_decides"),
        ("auto", ["Ada", "Ben"], "not_addressed"),
        ("always", ["Ada"], "not_addressed"),
        ("never", ["Ada", "Ben"], "generation_decides"),
    ],
)
def test_when_the_wake_word_is_required(required, people, reason):
    events = talk((1, "Ada", "What time is it?"), people=people, settings={"wake.required": required})
    assert reasons(events) == [reason]


def test_the_wake_word_is_no_longer_needed_once_the_others_have_left():
    assert reasons(talk((1, "Ben", "leave"), (2, "Ada", "What time is it?"))) == ["generation_decides"]


@pytest.mark.parametrize("settings", [{"wake.words": ["Friday", "Marvin"]}, {"persona.name": "Marvin"}])
def test_the_wake_word_follows_the_settings(settings):
    events = talk(TIME, (6, "Ben", "Marvin, what time is it?"), settings=settings)
    assert reasons(events) == ["not_addressed", "direct_address"]


@pytest.mark.parametrize(("at", "reason"), [(13.8, "followup_window"), (14.3, "not_addressed")])
def test_what_counts_for_the_window_is_when_they_began(at, reason):
    assert reasons(talk(TIME, (at, "Ada", "And what about a nice ripe fruit?")))[1] == reason


def test_the_window_runs_from_the_end_of_playback():
    assert reasons(talk(ASK_STORY, (24, "Ada", "Name a fruit.")))[1] == "followup_window"


def test_an_answered_follow_up_renews_the_window():
    events = talk(TIME, (12, "Ada", "Name a fruit."), (22, "Ada", "Another fruit."))
    assert reasons(events)[1:] == ["followup_window"] * 2


def test_skipped_chatter_does_not_renew_the_window():
    events = talk(TIME, (12, "Ada", "Nice shot."), (20, "Ada", "Good game."), replies={"time": "It is noon."})
    assert reasons(events)[1:] == ["followup_window", "not_addressed"]


def test_a_follow_up_to_another_person_is_not_for_the_bot_and_leaves_the_window_open():
    events = talk(TIME, (5, "Ada", "Ben, pass the fruit."), (9, "Ada", "Name a fruit."))
    assert reasons(events)[1:] == ["not_addressed", "followup_window"]


def test_one_person_does_not_use_up_anothers_window():
    events = talk((1, "Ada", "Jarvis."), (3, "Ben", "Name a fruit."), (6, "Ada", "What time is it?"))
    assert events.heard == ["It is noon."]


def test_a_window_does_not_survive_leaving():
    events = talk(TIME, (5, "Ada", "leave"), (6, "Ada", "join"), (7, "Ada", "Name a fruit."))
    assert reasons(events)[1] == "not_addressed"


@pytest.mark.parametrize("mode", ["generation_decides", "classifier_gate"])
def test_the_name_alone_gets_a_chime_and_no_model(mode):
    settings = {"admission.mode": mode}
    events = talk((1, "Ada", "Hey Jarvis."), people=["Ada"], settings=settings, classifier={"admit": False})
    assert events.one("chime")["who"] == "Ada"
    assert not events.prompts
    assert not events.of("speech_started")


def test_a_breath_after_the_name_does_not_split_the_turn():
    events = talk((1, "Ada", "Jarvis."), (1.9, "Ada", "What time is it?"))
    assert reasons(events) == ["direct_address"]
    assert not events.of("chime")


class TestClassifier:
    SETTINGS = {"wake.required": "never", "admission.mode": "classifier_gate"}  # noqa: RUF012

    @pytest.mark.parametrize(
        ("words", "allowed"), [("Jarvis, name a fruit.", True), ("Name a big fruit.", False)]
    )
    def test_a_slow_one_admits_only_addressed_turns(self, words, allowed):
        slow = {"classifier": {"admit": not allowed}, "timing": {"classifier": 9}}
        admission = talk((1, "Ada", words), settings=self.SETTINGS, **slow).one("admission")
        assert admission["allowed"] is allowed
        assert admission["t"] == pytest.approx(5.5, abs=0.01)

    @pytest.mark.parametrize(
        ("words", "allowed"), [("Jarvis, name a fruit.", True), ("Name a fruit.", False)]
    )
    def test_so_does_one_that_fails(self, words, allowed):
        class Broken:
            async def judge(self, briefing, usage):
                raise OSError("secret detail")

        events = talk((1, "Ada", words), settings=self.SETTINGS, services={"admission": Broken()})
        assert events.one("admission")["allowed"] is allowed
        assert "secret" not in events.one("error")["message"]

    def test_it_is_not_asked_when_a_required_wake_word_has_decided(self):
        events = talk(TIME, settings={"admission.mode": "classifier_gate"}, classifier={"admit": False})
        assert reasons(events) == ["direct_address"]

    def test_turns_that_end_while_it_thinks_wait_as_one(self):
        steps = (1, "Ada", "Nice shot."), (2.2, "Ben", "Thanks, mate."), (3.3, "Cy", "Well played.")
        slow = {"classifier": {"admit": False}, "timing": {"classifier": 2.8}}
        events = talk(*steps, people=["Ada", "Ben", "Cy"], settings=self.SETTINGS, **slow)
        assert [event["who"] for event in events.of("admission")] == [["Ada"], ["Ben", "Cy"]]


class TestRoomEvents:
    def test_they_do_not_make_it_speak(self):
        events = talk((1, "Cy", "join"), (3, "Cy", "leave"), settings={"wake.required": "never"})
        assert [event["kind"] for event in events.of("room_event")] == ["join", "leave"]
        assert not events.prompts

    def test_unless_greetings_are_on(self):
        events = talk(
            (1, "Cy", "join"), replies={"Cy joined": "Hello."}, settings={"greetings.enabled": True}
        )
        assert events.heard == ["Hello."]

    def test_a_greeting_waits_for_the_floor(self):
        events = talk(ASK_STORY, (5, "Cy", "join"), settings={"greetings.enabled": True})
        assert events.outcomes == ["completed", "completed"]

    def test_a_greeting_cannot_be_superseded_and_opens_no_window(self):
        slow = {"joined": {"text": "Hello.", "delay": 3}}
        steps = (1, "Cy", "join"), (1.5, "Cy", "Hi all of you.")
        events = talk(*steps, replies=slow, settings={"greetings.enabled": True})
        assert events.heard == ["Hello."]
        assert reasons(events)[-1] == "not_addressed"


class TestOverheard:
    CHATTER = (1, "Ben", "We should fly to Lisbon.")

    @pytest.mark.parametrize(("kept", "at", "known"), [(60, 55, True), (60, 64, False), (0, 4, False)])
    def test_it_is_kept_for_a_while(self, kept, at, known):
        settings = {"context.overheard_seconds": kept}
        events = talk(self.CHATTER, (at, "Ada", "Jarvis, why?"), seconds=70, settings=settings)
        assert ("Lisbon" in events.prompts[0]) is known

    def test_it_never_enters_history(self):
        events = talk(self.CHATTER, (4, "Ada", "Jarvis, why?"), (70, "Ada", "Jarvis, how?"), seconds=80)
        assert "why?" in events.prompts[1]
        assert "Lisbon" not in events.prompts[1]

    def test_talk_that_ends_during_a_speculation_still_reaches_the_prompt(self):
        events = talk((1, "Ada", "Jarvis, what about this"), (1.1, "Ben", "I mean in Lisbon."))
        assert "Lisbon" in events.prompts[-1]

    def test_side_talk_over_a_reply_is_context_too(self):
        events = talk(ASK_STORY, (5, "Ben", "I like Lisbon."), (17, "Ada", "Why?"), replies=replies())
        assert "Lisbon" in events.prompts[1]
