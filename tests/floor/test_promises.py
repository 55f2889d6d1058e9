"""Drives the floor with arbitrary speech, arrivals, late news, failures and timer orders."""

from itertools import count

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from voice import events
from voice.floor import commands, inputs
from voice.floor.processor import TurnProcessor
from voice.people import Person
from voice.settings import Settings, with_values

PEOPLE = [Person(str(number), name) for number, name in enumerate(("Ada", "Ben", "Cy"))]
# {} is replaced with a word that no other utterance has, so that it can be traced.
PHRASES = [
    "Jarvis, tell me {}.",
    "Jarvis, what about {} and",
    "Is it {}, Jarvis?",
    "I think {}.",
    "Wait, {}",
    "Ben, look at {}.",
    "Jarvis.",
    "Jarvis, stop.",
    "Never mind.",
    "Jarvis, pause.",
    "Skip.",
    "Yeah.",
    "the bot said this",
    "",
]
SETTINGS = st.fixed_dictionaries(
    {
        "wake.required": st.sampled_from(["auto", "always", "never"]),
        "interruption.mode": st.sampled_from(["speaker", "speaker", "anyone", "none"]),
        "admission.mode": st.sampled_from(["generation_decides", "classifier_gate"]),
        "greetings.enabled": st.booleans(),
        "deferral.size": st.sampled_from([1, 8]),
    }
)
MUSIC = [inputs.MusicState(True, True), inputs.MusicState(True, False), inputs.MusicState()]
person, pick = st.sampled_from(PEOPLE), st.integers(0, 99)


class Floor(RuleBasedStateMachine):
    @initialize(values=SETTINGS, judges=st.booleans(), music=st.sampled_from(MUSIC))
    def open_room(self, values, judges, music):
        self.settings = with_values(Settings(), values)
        self.floor = TurnProcessor(self.settings)
        self.now, self.ids = 0.0, count(1)
        self.present = list(PEOPLE)
        self.capturing = {}  # person -> utterance
        self.paused = set()
        self.speaker_of, self.marker_owner = {}, {}
        self.replies = {}  # every reply there has been -> its state
        self.turns = {}
        self.questions = []
        self.owed = set()  # markers of requests that have neither an answer nor a reason yet
        self.hold, self.choosing, self.over_music = commands.HoldMusic(), set(), set()
        self.the_music_changes(music)
        self.tell(inputs.Configured(self.settings, judges_overlap=judges))
        self.tell(inputs.Present(tuple(self.present)))

    def tell(self, news):
        if isinstance(news, inputs.ReplyOverMusic):
            self.over_music.add(news.reply)
        for command in self.floor.handle(news, self.now):
            self.carry_out(command)

    def carry_out(self, command):
        match command:
            case commands.Generate(reply, turn):
                assert reply not in self.replies
                self.replies[reply], self.turns[reply] = "guess", turn
                assert all(self.speaker_of.get(line.id, line.person) == line.person for line in turn.lines)
            case commands.Confirm(reply):
                self.move(reply, ["guess"], "confirmed")
            case commands.Play(reply):
                self.move(reply, ["confirmed"], "playing")
            case commands.SetVolume(reply):
                assert self.replies[reply] == "playing"
            case commands.Abort(reply, outcome):
                self.end(reply, outcome)
            case commands.HoldMusic():
                assert command != self.hold
                self.hold = command
            case commands.ControlMusic():
                assert self.music.loaded
            case commands.CloseChoice(who):
                self.choosing.remove(who)
            case events.Admission(reason="command_followup"):
                assert {who.id for who in self.choosing} & set(command.ids)
            case commands.EndUtterance(utterance):
                self.capturing = {who: open for who, open in self.capturing.items() if open != utterance}
            case commands.AskAdmission(question) | commands.AskInterruption(question):
                self.questions.append(question)
            case events.Transcript(final=True) if (
                "Jarvis" in command.text and command.id not in self.revising
            ):
                self.owed |= self.markers(command.text)
            case events.TurnDropped() | events.Admission(allowed=False) if command.reason != "bot_turn_open":
                self.owed -= self.markers(command.text)
        if isinstance(command, events.TurnEvent | events.Transcript):
            speakers = command.ids if isinstance(command, events.TurnEvent) else [command.id]
            assert all(self.marker_owner[marker].id in speakers for marker in self.markers(command.text))

    revising = ()

    def markers(self, text):
        return {word.strip(",.?") for word in text.split()} & self.marker_owner.keys()

    def move(self, reply, allowed, state):
        assert self.replies[reply] in allowed
        self.replies[reply] = state

    def end(self, reply, outcome):
        was = self.replies[reply]
        self.move(reply, ["guess", "confirmed", "playing"], "ended")
        # A superseded request is still owed, and so is one that was only guessed at.
        if was != "guess" and outcome != "superseded":
            self.owed -= self.markers(" ".join(line.text for line in self.turns[reply].lines))

    def in_state(self, *states):
        return [reply for reply, state in self.replies.items() if state in states]

    # People

    def begin(self, who):
        if who in self.capturing:
            if self.capturing[who] in self.paused:
                self.paused.remove(self.capturing[who])
                self.tell(inputs.SpeechContinued(self.capturing[who]))
        else:
            utterance = self.capturing[who] = next(self.ids)
            self.speaker_of[utterance], self.marker_owner[f"m{utterance}x"] = who, who
            self.tell(inputs.SpeechBegan(utterance, who, self.now))

    @rule(who=person)
    def speak(self, who):
        if who in self.present:
            self.begin(who)
            if who in self.capturing:
                self.tell(inputs.SpeechSustained(self.capturing[who]))

    @rule(who=person, for_good=st.booleans())
    def pause(self, who, for_good=False):
        if utterance := self.capturing.get(who):
            self.paused.add(utterance)
            if for_good:
                del self.capturing[who]
            self.tell(inputs.SpeechPaused(utterance, self.now, for_good))

    @precondition(lambda self: self.speaker_of)
    @rule(back=st.integers(0, 3), phrase=st.sampled_from(PHRASES), settled=st.booleans())
    def transcript_arrives(self, back, phrase, settled):
        utterance = sorted(self.speaker_of, reverse=True)[back % len(self.speaker_of)]
        ended = utterance not in self.floor._speech.open
        self.revising = [self.speaker_of[utterance].id] if ended else ()
        if not ended or "{}" in phrase:
            self.tell(inputs.Transcribed(utterance, phrase.format(f"m{utterance}x"), settled))
        self.revising = ()

    @rule(who=person, phrase=st.sampled_from(PHRASES), then=st.sampled_from([0, 0.3, 2]))
    def say(self, who, phrase, then):
        self.speak(who)
        self.pause(who)
        if utterance := self.capturing.get(who):
            self.tell(inputs.Transcribed(utterance, phrase.format(f"m{utterance}x"), True))
        self.wait(then)

    @rule(who=person)
    def transcriber_fails(self, who):
        if self.capturing.get(who) in self.paused:
            self.tell(inputs.TranscriptFailed(self.capturing[who]))

    @rule(who=person)
    def come_or_go(self, who):
        if who in self.present:
            self.present.remove(who)
            self.pause(who, for_good=True)
        else:
            self.present.append(who)
        self.tell(inputs.Present(tuple(self.present)))
        self.tell(inputs.Happened(next(self.ids), "join", who, "Someone came or went."))

    @rule(news=st.sampled_from([inputs.Hush(), inputs.Announce("Time is up."), inputs.Tick()]))
    def the_application_speaks(self, news):
        self.tell(news)

    @rule(state=st.sampled_from(MUSIC))
    def the_music_changes(self, state):
        self.music = state
        self.tell(state)

    @rule(who=person, offered=st.booleans())
    def a_choice_is_offered_or_made(self, who, offered):
        if offered:
            self.choosing.add(who)
        self.tell((inputs.ChoiceOffered if offered else inputs.ChoiceMade)(who))

    # Models

    @precondition(lambda self: self.questions)
    @rule(n=pick, yes=st.sampled_from([True, True, False, None]))
    def classifier_answers(self, n, yes):
        self.tell(inputs.Classified(self.questions.pop(n % len(self.questions)), yes))

    @precondition(lambda self: self.replies)
    @rule(
        back=st.sampled_from([0, 0, 0, 1, 2]),
        news=st.sampled_from(
            [
                inputs.ReplyGenerated,
                inputs.ReplyAsking,
                inputs.ToolFinished,
                lambda reply: inputs.ToolBegan(reply, PEOPLE[0]),
                lambda reply: inputs.ReplyAimed(reply, "ALL"),
                lambda reply: inputs.ReplyAimed(reply, "Ben"),
                lambda reply: inputs.ReplyLeased(reply, "atomic"),
                lambda reply: inputs.ReplyOverMusic(reply, "duck"),
                lambda reply: inputs.ReplyOverMusic(reply, "pause"),
            ]
        ),
    )
    def a_reply_reports_perhaps_late(self, back, news):
        self.tell(news(sorted(self.replies, reverse=True)[back % len(self.replies)]))

    @precondition(lambda self: self.in_state("confirmed", "playing"))
    @rule(at_once=st.booleans())
    def audio_flows(self, at_once=True):
        [reply] = self.in_state("confirmed", "playing")
        self.tell(inputs.ReplyReady(reply))
        if at_once and self.replies[reply] == "playing":
            self.tell(inputs.ReplySaying(reply, "The bot said this."))

    @precondition(lambda self: self.in_state("confirmed", "playing"))
    @rule(outcome=st.sampled_from(["completed", "failed", "skipped"]))
    def reply_finishes(self, outcome):
        [reply] = self.in_state("confirmed", "playing")
        self.end(reply, outcome)
        self.tell(inputs.ReplyFinished(reply, outcome, apologise=outcome == "failed"))

    # Time

    @rule(seconds=st.sampled_from([0.05, 0.3, 1, 4, 25]))
    def wait(self, seconds):
        until = self.now + seconds
        while (deadline := self.floor.next_deadline()) is not None and deadline <= until:
            assert deadline > self.now or self.stalled
            self.now, self.stalled = max(self.now, deadline), False
            self.tell(inputs.Tick())
        self.now = until

    stalled = False

    @rule(seconds=st.sampled_from([0.5, 12, 130]))
    def the_loop_stalls(self, seconds):
        self.now, self.stalled = self.now + seconds, True

    # The promises

    @invariant()
    def one_reply_has_the_floor_and_at_most_one_is_guessed(self):
        assert len(self.in_state("confirmed", "playing")) <= 1
        assert len(self.in_state("guess")) <= 1

    @invariant()
    def music_is_held_for_whoever_called_and_only_for_a_cause(self):
        live = self.in_state("confirmed", "playing")
        called = any(line.named for reply in live for line in self.turns[reply].lines)
        called |= any(utterance.reading.named for utterance in self.floor._speech.open.values())
        if not self.music.playing:
            assert self.hold.how is None
        elif called:
            assert self.hold == commands.HoldMusic("pause", "wake_word")
        elif self.hold.reason != "wake_word":
            assert bool(self.hold.how) == bool(self.over_music.intersection(live))

    def teardown(self):
        if not hasattr(self, "floor"):
            return
        for who in PEOPLE:
            self.pause(who, for_good=True)
        for reply in list(self.replies):
            self.tell(inputs.ToolFinished(reply))
        for reply in self.in_state("playing"):
            self.end(reply, "completed")
            self.tell(inputs.ReplyFinished(reply, "completed"))
        # From here nothing answers, so only the floor's own deadlines can free it.
        self.wait(5000)
        for _ in range(50):
            for _reply in self.in_state("playing"):
                self.reply_finishes("completed")
            self.wait(200)
        assert not self.owed, "a request was lost in silence"
        assert not self.in_state("guess", "confirmed", "playing")
        assert self.floor.next_deadline() is None
        assert self.hold.how is None, "the music never came back"
        assert not self.choosing
        self.present = PEOPLE
        self.say(PEOPLE[0], PHRASES[0], 4)
        self.audio_flows()
        [reply] = self.in_state("playing")
        assert self.turns[reply].people == (PEOPLE[0],)


TestFloor = Floor.TestCase
# Shrinking sixty steps outlasts the time limit, which would then be reported in place of the broken promise.
TestFloor.settings = settings(max_examples=300, stateful_step_count=60, phases=[Phase.generate])
