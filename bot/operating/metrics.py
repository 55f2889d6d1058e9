"""Prometheus metrics. Every label's values are words from this code, never from a person or a service."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily
from prometheus_client.registry import Collector

from bot.calls.call import Call
from bot.discord_voice.stats import Drop, LinkStats
from voice import events
from voice.providers.embedded.transcribers import shed_so_far
from voice.providers.embedded.workers import Urgency

_BUCKETS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 5, 10, 30)
_LINK_SECONDS = 1.0


class _Shed(Collector):
    def collect(self) -> Iterator[CounterMetricFamily]:
        about = "Clips that the embedded transcriber dropped under overload."
        family = CounterMetricFamily("floorkeeper_transcriptions_shed", about, labels=["kind"])
        for kind in Urgency:
            family.add_metric([kind.name.lower()], shed_so_far(kind))
        yield family


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        self.registry.register(_Shed())
        ProcessCollector(registry=self.registry)
        self.ready = Gauge("floorkeeper_ready", "1 while /readyz answers 200.", registry=self.registry)
        self.calls = Gauge("floorkeeper_calls", "Discord calls in progress.", registry=self.registry)
        self.loop_lag = self._histogram("event_loop_lag_seconds", "How late a timer ran.")
        self.stages = self._histogram("stage_seconds", "How long each stage of an answer took.", "stage")
        self.admissions = self._counter("admissions", "Verdicts of the gates.", "allowed", "reason")
        self.dropped_turns = self._counter("turns_dropped", "Turns dropped other than by a gate.", "reason")
        self.replies = self._counter("replies", "Replies, by how they ended.", "outcome")
        self.errors = self._counter("errors", "Failures of providers and of rooms.", "code")
        dropped = self._counter("packets_dropped", "Voice packets that never became audio.", "reason")
        self._dropped = {reason: dropped.labels(reason.value) for reason in Drop}
        self._carried = {
            "received": self._counter("packets_received", "Voice packets received."),
            "concealed": self._counter("packets_concealed", "Lost packets that were papered over."),
            "frames_sent": self._counter("frames_sent", "20 ms frames sent."),
            "frames_late": self._counter("frames_late", "Frames sent 20 ms or more late."),
            "resumes": self._counter("voice_resumes", "Voice connections resumed."),
            "rejoins": self._counter("voice_rejoins", "Voice connections made afresh after a fault."),
        }

    def _counter(self, name: str, about: str, *labels: str) -> Counter:
        return Counter(f"floorkeeper_{name}", about, labels, registry=self.registry)

    def _histogram(self, name: str, about: str, *labels: str) -> Histogram:
        return Histogram(f"floorkeeper_{name}", about, labels, registry=self.registry, buckets=_BUCKETS)

    @asynccontextmanager
    async def measure(self, call: Call) -> AsyncIterator[None]:
        """A feature."""
        counted: dict[Counter, int] = {}

        def count_link() -> None:
            for counter, total in self._totals(call.link.stats if call.link else LinkStats()).items():
                counter.inc(total - counted.get(counter, 0))
                counted[counter] = total

        async def keep_counting() -> None:
            while True:
                await asyncio.sleep(_LINK_SECONDS)
                count_link()

        call.room.observe(self._count)
        call.room.observe(_Stopwatch(self.stages))
        call.spawn(keep_counting())
        try:
            with self.calls.track_inprogress():
                yield
        finally:
            count_link()

    def _totals(self, stats: LinkStats) -> dict[Counter, int]:
        carried = {counter: getattr(stats, name) for name, counter in self._carried.items()}
        return carried | {counter: stats.dropped[reason] for reason, counter in self._dropped.items()}

    def _count(self, t: float, event: events.Event) -> None:
        match event:
            case events.Admission():
                self.admissions.labels(str(event.allowed).lower(), event.reason).inc()
            case events.TurnDropped():
                self.dropped_turns.labels(event.reason).inc()
            case events.ReplyEnded():
                self.replies.labels(event.outcome).inc()
            case events.Error():
                self.errors.labels(event.code).inc()


class _Stopwatch:
    def __init__(self, stages: Histogram) -> None:
        self._stages = stages
        self._stopped: dict[str, float] = {}  # by person
        self._started: dict[int, tuple[float, float]] = {}  # by reply: when, and how long it had waited

    def __call__(self, t: float, event: events.Event) -> None:
        match event:
            case events.VoiceStarted():
                self._stopped.pop(event.id, None)
            case events.VoiceStopped():
                self._stopped[event.id] = t
            case events.Transcript(final=True) if event.id in self._stopped:
                self._note("transcript", t - self._stopped.pop(event.id))
            case events.ReplyStarted() if event.ids:
                self._started[event.reply] = t, event.waited
                self._note("turn", event.waited)
            case events.SpeechStarted() if event.reply in self._started:
                at, waited = self._started.pop(event.reply)
                self._note("first_sound", t - at)
                self._note("total", t - at + waited)
            case events.ReplyEnded():
                self._started.pop(event.reply, None)
            case events.ToolCalled():
                self._note("tool", event.seconds)

    def _note(self, stage: str, seconds: float) -> None:
        self._stages.labels(stage).observe(seconds)
