"""Owns the live reply, from speculation to its one outcome."""

from collections import deque
from collections.abc import Iterator

from voice import events
from voice.floor import inputs
from voice.floor.commands import Abort, Confirm, Generate, Play
from voice.floor.echo import EchoFilter
from voice.floor.live import LiveReply
from voice.floor.music import MusicRules
from voice.floor.outbox import Outbox
from voice.floor.turns import Line, Turn
from voice.floor.windows import Windows
from voice.floor.words import words_of
from voice.people import Person

_APOLOGY = "Sorry, I couldn't answer that."
_MAX_ANNOUNCEMENTS = 32


class Stage:
    def __init__(self, out: Outbox, echo: EchoFilter, windows: Windows, music: MusicRules) -> None:
        self._out = out
        self._echo = echo
        self._windows = windows
        self._music = music
        self._tools: dict[int, Person] = {}
        self.live: LiveReply | None = None
        self.speculation: LiveReply | None = None
        self.announcements: deque[inputs.Announce] = deque()
        self.free_since = out.now

    @property
    def shielded(self) -> bool:
        return self.live is not None and self._out.now < self.live.shielded_until(self._out.settings)

    @property
    def tool_owner(self) -> Person | None:
        """Whose tool call is under way with no reply playing. A call outlives a reply that was cut."""
        if self.live is None:
            return next(iter(self._tools.values()), None)
        return self._tools.get(self.live.id) if self.live.audible_at is None and not self.shielded else None

    # Starting

    def speculate(self, turn: Turn | None, overheard: tuple[Line, ...]) -> None:
        """Keep a speculation on exactly this turn, or with None, on nothing."""
        guess = self.speculation
        if guess and turn and guess.turn.words == turn.words:
            return
        if guess:
            self._out.send(Abort(guess.id, "cancelled"))
        self.speculation = self._generate(turn, overheard, speculative=True) if turn else None

    def start(
        self,
        turn: Turn,
        overheard: tuple[Line, ...] = (),
        exact: str | None = None,
        announcement: inputs.Announce | None = None,
    ) -> None:
        assert self.live is None
        reply = self.speculation
        if reply and reply.turn.words == turn.words and set(overheard) <= set(reply.overheard):
            self.speculation = None
            reply.turn = turn
        else:
            self.speculate(None, ())
            reply = self._generate(turn, overheard, exact=exact, announcement=announcement)
        now = self._out.now
        self.live, reply.confirmed_at = reply, now
        waited = now - max((line.ended_at for line in turn.lines), default=now)
        self._out.send(turn.event(events.ReplyStarted, reply=reply.id, waited=round(waited, 3)))
        self._out.send(Confirm(reply.id))

    def _generate(
        self,
        turn: Turn,
        overheard: tuple[Line, ...],
        *,
        speculative: bool = False,
        exact: str | None = None,
        announcement: inputs.Announce | None = None,
    ) -> LiveReply:
        reply = LiveReply(self._out.new_id(), turn, overheard, targets=turn.askers)
        self._out.send(Generate(reply.id, turn, overheard, speculative, exact, announcement))
        return reply

    def queue_announcement(self, announcement: inputs.Announce) -> None:
        if len(self.announcements) < _MAX_ANNOUNCEMENTS:
            self.announcements.append(announcement)
        else:
            self._out.send(events.Notice(announcement.text))

    def announce(self) -> None:
        announcement = self.announcements.popleft()
        self.start(Turn(), exact=announcement.text, announcement=announcement)

    # Progress

    def update(self, news: inputs.ReplyInput, people: tuple[Person, ...]) -> None:
        if isinstance(news, inputs.ToolBegan):
            self._tools[news.reply] = news.person
        elif isinstance(news, inputs.ToolFinished):
            self._tools.pop(news.reply, None)
        elif self.live and self.live.id == news.reply:
            self._progress(self.live, news, people)
        elif self.speculation and self.speculation.id == news.reply:
            if isinstance(news, inputs.ReplyFinished):
                self.speculation = None
            else:
                self._progress(self.speculation, news, people)

    def _progress(self, reply: LiveReply, news: inputs.ReplyInput, people: tuple[Person, ...]) -> None:
        now = self._out.now
        match news:
            case inputs.ReplyGenerated():
                reply.generated = True
            case inputs.ReplyAimed(to=to):
                reply.to_all = to == "ALL"
                reply.targets = frozenset() if reply.to_all else _called(to, people) or reply.turn.askers
            case inputs.ReplyLeased(kind=kind) if reply.lease is None:
                reply.lease, reply.leased_at = kind, now
            case inputs.ReplyOverMusic(how=how):
                reply.over_music = how
            case inputs.ReplyReady():
                reply.ready = True
            case inputs.ReplySaying(text=text):
                if reply.audible_at is None:
                    reply.audible_at = now
                    self._echo.began_reply()
                self._echo.saying(text, now)
            case inputs.ReplyAsking():
                reply.asking = True
                self._echo.asking(now)
            case inputs.ReplyFinished(outcome=outcome, apologise=apologise):
                self._vacate(reply, outcome, apologise=apologise)

    def release(self) -> None:
        reply = self.live
        if reply and reply.ready and not reply.released:
            # The watchdog starts again: it now waits for the transport, not the model.
            reply.released, reply.confirmed_at = True, self._out.now
            self._out.send(Play(reply.id))

    # Ending

    def cut(self, by: Person | None) -> None:
        assert self.live
        self.abort("cancelled" if self.live.audible_at is None else "interrupted", by)
        if by:
            self._windows.open(by)

    def abort(self, outcome: events.Outcome, by: Person | None = None) -> None:
        assert self.live
        self._out.send(Abort(self.live.id, outcome, by))
        self._vacate(self.live, outcome, apologise=outcome == "failed")

    def enforce_deadlines(self) -> None:
        reply, settings = self.live, self._out.settings
        if reply and reply.cancelled_by and not self.shielded:
            self.cut(reply.cancelled_by)
        elif reply and self._out.now >= reply.gives_up_at(settings):
            silent = f"The reply had no audio after {settings.reply.timeout_seconds:g} s."
            self._out.send(events.Error("reply_timeout", silent))
            self.abort("failed")

    def _vacate(self, reply: LiveReply, outcome: events.Outcome, *, apologise: bool) -> None:
        self.live, self.free_since = None, self._out.now
        self._echo.fell_silent(self._out.now)
        self._music.reply_ended(reply, outcome)
        for line in reply.turn.lines:
            # Chatter that the model skips must not keep a window open for ever.
            answered = outcome != "skipped" and (line.in_window or not line.in_company)
            if line.named or (answered and not line.event):
                self._windows.open(line.person)
        if apologise and reply.turn.askers:
            self.start(Turn(), exact=_APOLOGY)

    def deadlines(self) -> Iterator[float]:
        if self.live:
            yield self.live.gives_up_at(self._out.settings)
            yield self.live.shielded_until(self._out.settings)


def _called(name: str, people: tuple[Person, ...]) -> frozenset[Person]:
    """Find whom a model means; it often writes only the first word of a display name."""
    words = words_of(name)
    if not words or name == "SPEAKER":
        return frozenset()
    exact = frozenset(person for person in people if words_of(person.name) == words)
    return exact or frozenset(person for person in people if words_of(person.name)[: len(words)] == words)
