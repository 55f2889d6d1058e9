"""The room's events as they are, in the form of a saved .jsonl file, after those already past."""

from bot.console.feed import Feed
from bot.console.session import Session, View
from voice import events


class TimelineView(View):
    def __init__(self, session: Session, feed: Feed) -> None:
        self._session, self._feed = session, feed

    def begin(self) -> None:
        for record in self._session.past():
            self._feed.json(record)

    def event(self, t: float, event: events.Event) -> None:
        self._feed.json(event.record(t))

    def end(self) -> None:
        self._feed.end()
