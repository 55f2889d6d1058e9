"""The music in words: for people, and for the model."""

from collections.abc import Mapping, Sequence
from itertools import islice

from voice.music.player import Player
from voice.music.songs import Song
from voice.people import Person
from voice.replies.briefing import label, quoted

# More are tiring to listen to.
MOST_OFFERED = 4
_MOST_SHOWN = 5
_PLACES = ("First", "Second", "Third", "Fourth")
_DIRECTIVES = (
    "To be heard clearly, begin a reply with [[MUSIC:DUCK]] or [[MUSIC:PAUSE]]; it lasts that reply."
)


def offer(songs: Sequence[Song]) -> str:
    offered = songs[:MOST_OFFERED]
    one_artist = len({song.artist for song in offered}) == 1
    names = (song.title if one_artist else song.name for song in offered)
    options = " ".join(f"{place}, {name}." for place, name in zip(_PLACES, names, strict=False))
    question = "Which one, or all of them?" if len(songs) > len(offered) else "Which one?"
    return f"I found {len(songs)}. {options} {question}"


def status(player: Player) -> str:
    if player.song is None:
        return "Nothing is playing." + (f" The last song was {player.last.name}." if player.last else "")
    now = f"{player.song.name} is paused." if player.paused else f"This is {player.song.name}."
    if not player.queue:
        return now
    more = len(player.queue) - 1
    return f"{now} Next is {player.queue[0].name}" + (f", then {more} more." if more else ".")


def snapshot(player: Player, choices: Mapping[Person, Sequence[Song]], *, directives: bool) -> str:
    """It leaves out the position and the floor's hold, so that it changes seldom."""
    parts = []
    if player.song:
        parts.append(f"{'Paused' if player.paused else 'Playing'}: {_item(player.song)}.")
        parts.append(f"Volume {player.volume} of 100.")
    if player.queue:
        shown = ", ".join(map(_item, islice(player.queue, _MOST_SHOWN)))
        parts.append(f"Queued ({len(player.queue)}): {shown}.")
    if player.last:
        parts.append(f"Last played: {_item(player.last)}.")
    for person, songs in choices.items():
        options = ", ".join(f"{n}. {_item(song)}" for n, song in enumerate(songs[:MOST_OFFERED], 1))
        parts.append(f"{label(person.name)} was asked to choose from: {options}.")
    if player.playing and directives:
        parts.append(_DIRECTIVES)
    return f"Music. {' '.join(parts)}" if parts else ""


def _item(song: Song) -> str:
    return f"{quoted(song.name)} (id {song.id})"
