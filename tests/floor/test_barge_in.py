import pytest

from tests.talk import ASK_STORY, STORY, replies, talk

ANYONE = {"interruption.mode": "anyone"}
CLAIM = "That is not how it goes."


def was_cut(*steps, **options):
    return talk(ASK_STORY, *steps, **options).outcomes[0] == "interrupted"


def test_it_yields_after_120_ms_and_resumes_once_the_words_are_known():
    events = talk(ASK_STORY, (6, "Ada", "Yeah."))
    assert events.one("speech_yielded")["t"] == pytest.approx(6.12)
    assert events.one("speech_resumed")["t"] < 6.6
    assert events.one("turn_dropped")["reason"] == "listener_sound"


def test_a_shorter_sound_does_not_lower_the_volume():
    assert not talk(ASK_STORY, (6, "Ada", 0.1)).of("speech_yielded")


def test_long_noise_gives_the_volume_back_before_it_ends():
    assert talk(ASK_STORY, (6, "Ada", 4.0)).one("speech_resumed")["t"] < 6.8


def test_a_listener_sound_that_turns_into_words_cuts_without_a_blip():
    events = talk(ASK_STORY, (6, "Ada", "Yeah, but why?"))
    assert events.outcomes[0] == "interrupted"
    assert not events.of("speech_resumed")


@pytest.mark.parametrize(
    ("words", "cuts"), [("No.", False), ("No!", True), ("No, no.", True), ("No, the other one.", True)]
)
def test_one_plain_no_is_agreement_and_anything_more_is_an_objection(words, cuts):
    assert was_cut((6, "Ada", words)) is cuts


@pytest.mark.parametrize(
    ("mode", "who", "words", "cuts"),
    [
        ("speaker", "Ada", CLAIM, True),
        ("speaker", "Ben", CLAIM, False),
        ("speaker", "Ben", "Hold on a second.", True),
        ("speaker", "Ben", "I cannot wait for Friday.", False),
        ("speaker", "Ben", "I asked Jarvis about that yesterday.", False),
        ("speaker", "Ben", "What time is it, Jarvis?", True),
        ("anyone", "Ben", CLAIM, True),
        ("anyone", "Ben", "Mm-hmm.", False),
        ("none", "Ada", CLAIM, False),
        ("none", "Ada", "Jarvis, stop.", False),
    ],
)
def test_who_may_talk_over_a_reply(mode, who, words, cuts):
    assert was_cut((6, who, words), settings={"interruption.mode": mode}) is cuts


@pytest.mark.parametrize(
    ("directive", "targets"),
    [
        ("", ["Ada"]),
        ("[[TO:SPEAKER]]", ["Ada"]),
        ("[[TO:ALL]]", []),
        ("[[TO:ben]]", ["Ben Smith"]),
        ("[[TO:Nobody]]", ["Ada"]),
    ],
)
def test_the_directive_sets_the_target(directive, targets):
    options = {"replies": replies(story=f"{directive} {STORY}"), "people": ["Ada", "Ben Smith"]}
    assert [who for who in options["people"] if was_cut((6, who, CLAIM), **options)] == targets


def test_ignored_overlap_gets_no_answer_later_but_says_why():
    events = talk(ASK_STORY, (6, "Ben", CLAIM), settings={"wake.required": "never"})
    assert events.heard == [STORY]
    assert events.one("turn_dropped")["reason"] == "side_talk"


@pytest.mark.parametrize(("who", "words"), [("Ada", "Stop."), ("Ben", "Stop."), ("Ben", "Never mind.")])
def test_a_plain_cancel_cuts_and_gets_no_answer(who, words):
    events = talk(ASK_STORY, (6, who, words))
    assert events.outcomes == ["interrupted"]
    assert len(events.prompts) == 1


def test_whoever_cuts_gets_a_window():
    events = talk(ASK_STORY, (6, "Ben", "Stop."), (12, "Ben", "Name a fruit."))
    assert events.one("admission", text="fruit")["reason"] == "followup_window"


def test_the_next_prompt_says_what_was_and_was_not_heard_and_history_keeps_only_the_first():
    events = talk(ASK_STORY, (7, "Ben", "Wait, what time is it?"), (15, "Ben", "Name a fruit."))
    heard = events.heard[0]
    assert heard == "Once there was a lighthouse keeper who counted ships. Every night she wrote their"
    assert (
        f'Ben cut in on your last reply. They had heard: "{heard}". They did not hear: "names in'
        in events.prompts[1]
    )
    assert heard in events.prompts[2]
    assert "zeppelin" not in events.prompts[2]


def test_someone_elses_prompt_does_not_get_the_unheard_words():
    events = talk(ASK_STORY, (7, "Ben", "Stop."), (10, "Ada", "Jarvis, name a fruit."))
    assert "zeppelin" not in events.prompts[1]


class TestClassifier:
    class Counting:
        def __init__(self):
            self.asked = []

        async def judge(self, briefing, usage):
            self.asked.append(briefing.words())
            return False

    def test_a_burst_is_judged_once(self):
        classifier = self.Counting()
        steps = (
            (6, "Ben", "That is wrong."),
            (6.6, "Cy", "Somebody tell it that it has the whole thing backwards."),
        )
        assert not was_cut(*steps, people=["Ada", "Ben", "Cy"], services={"interruption": classifier})
        assert len(classifier.asked) == 1
        assert classifier.asked[0].startswith('Ben: "That is wrong."\nCy: "Somebody tell')

    def test_listener_sounds_are_never_put_to_it(self):
        classifier = self.Counting()
        assert not was_cut((6, "Ben", "Ha ha ha."), (8, "Ben", 1.0), services={"interruption": classifier})
        assert classifier.asked == []

    def test_a_slow_verdict_is_ignored(self):
        assert not was_cut((6, "Ben", CLAIM), classifier={"interrupt": True}, timing={"classifier": 1.0})

    @pytest.mark.parametrize("words", ["Name some fruit.", "I would much rather that you named a fruit now."])
    def test_the_words_that_cut_are_answered(self, words):
        assert talk(ASK_STORY, (6, "Ben", words), classifier={"interrupt": True}).heard[1:] == ["Mango."]


class TestLease:
    @pytest.mark.parametrize(("lease", "shield"), [("ASSERTIVE", 2), ("ATOMIC", 4)])
    def test_talking_through_it_cuts_when_it_runs_out(self, lease, shield):
        leased = replies(story=f"[[LEASE:{lease}]] {STORY}")
        events = talk(ASK_STORY, (3.6, "Ada", "Wait " + "wait " * 15 + "fruit."), replies=leased)
        began, ended = events.of("speech_started")[0], events.of("speech_ended")[0]
        assert ended["t"] - began["t"] == pytest.approx(shield, abs=0.01)
        assert not events.of("speech_yielded")

    def test_a_request_made_meanwhile_is_deferred(self):
        events = talk(
            ASK_STORY, (4, "Ada", "Name a fruit."), replies=replies(story=f"[[LEASE:ATOMIC]] {STORY}")
        )
        assert events.heard == [STORY, "Mango."]

    def test_a_stop_made_meanwhile_takes_effect_when_it_runs_out(self):
        events = talk(
            ASK_STORY, (4, "Ben", "Jarvis, stop."), replies=replies(story=f"[[LEASE:ATOMIC]] {STORY}")
        )
        assert events.one("speech_ended")["t"] == pytest.approx(
            events.one("speech_started")["t"] + 4, abs=0.01
        )


class TestShortAnswers:
    QUESTION = "I know a long one about a lighthouse keeper. Shall I tell it"  # Plays from 3.1 s to 7 s.

    @pytest.mark.parametrize(
        ("mark", "at", "is_turn"), [("?", 6.3, True), ("?", 6.9, True), ("?", 4.5, False), (".", 6.3, False)]
    )
    @pytest.mark.parametrize("word", ["Yes.", "No."])
    def test_over_the_end_of_a_question_it_is_a_turn(self, mark, at, is_turn, word):
        events = talk(ASK_STORY, (at, "Ada", word), replies=replies(story=self.QUESTION + mark))
        assert events.outcomes == ["completed"] * (2 if is_turn else 1)

    def test_laughter_there_is_not(self):
        assert (
            len(talk(ASK_STORY, (6.3, "Ada", "Ha ha."), replies=replies(story=self.QUESTION + "?")).heard)
            == 1
        )


class TestEcho:
    @pytest.mark.parametrize("who", ["Ada", "Ben"])
    @pytest.mark.parametrize(
        "echo",
        ["there was a lighthouse keeper who counted ships", "was a light house keeper who counted chips"],
    )
    def test_it_does_not_interrupt(self, who, echo):
        events = talk(ASK_STORY, (4, who, echo), settings=ANYONE)
        assert events.heard == [STORY]
        assert events.one("turn_dropped")["reason"] == "echo"

    def test_it_does_not_wake_just_after_the_reply(self):
        events = talk(
            ASK_STORY, (4.6, "Ben", "Jarvis is my name."), replies=replies(story="Jarvis is my name.")
        )
        assert len(events.heard) == 1

    def test_the_same_words_much_later_are_a_turn(self):
        said = "Jarvis, name a fruit."
        assert talk(ASK_STORY, (10, "Ben", said), replies=replies(story=f"Say: {said}")).heard[1] == "Mango."

    def test_someone_whose_loudspeaker_echoes_can_still_cut_in(self):
        assert was_cut((4, "Ben", "there was a lighthouse keeper who counted ships. Jarvis, stop."))

    def test_picking_one_of_its_options_is_not_echo(self):
        offer = replies(story="Do you want the red fruit or the green fruit?")
        assert talk(ASK_STORY, (6.3, "Ada", "The green fruit."), replies=offer).heard[1] == "Mango."

    def test_a_correction_that_reuses_its_words_is_not_echo(self):
        assert was_cut((6.5, "Ada", "No, she never counted ships at all."))
