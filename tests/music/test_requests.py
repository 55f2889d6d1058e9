"""Music with no language model: the built-in brain, the real tools and the matcher."""

import pytest

from tests.music.support import SONGS, listen
from voice.music.matching import Entry, best_matches
from voice.music.songs import Song
from voice.providers.builtin import BuiltinBrain
from voice.providers.builtin.plan import plan
from voice.providers.protocols import Ask
from voice.replies.brain import BrainPath

BRAIN = {"path": BrainPath(BuiltinBrain())}
SHELF = [
    Entry(Song.of("file", name, *name.split("/")))
    for name in (
        "Blue Morning/Mara Lind",
        "Blue Morning Reprise/Mara Lind",
        "Knight Flight/Vox",
        "Home/Vox",
        "Home/The Orchard",
        "Symphony 9/Ansel",
        "Déjà Vu/Zoë",
        "Don't Wait For Me/Ansel",
        "夜の海/Umi",
    )
]


@pytest.mark.parametrize(
    ("query", "titles"),
    [
        ("blue mourning", ["Blue Morning"]),
        ("Blew morning by Mara Lynd", ["Blue Morning"]),
        ("bluemorning", ["Blue Morning"]),
        ("night flight", ["Knight Flight"]),
        ("home", ["Home", "Home"]),
        ("home by the orchard", ["Home"]),
        ("something by mara lind", ["Blue Morning", "Blue Morning Reprise"]),
        ("symphony nine", ["Symphony 9"]),
        ("symphony five", []),
        ("deja vu", ["Déjà Vu"]),
        ("dont wait", ["Don't Wait For Me"]),
        ("夜の海", ["夜の海"]),
        ("red evening", []),
        ("blue suede shoes", []),
        ("?!", []),
    ],
)
def test_songs_are_found_as_a_transcriber_spells_them(query, titles):
    assert [song.title for song in best_matches(query, SHELF)] == titles


ASKED = {
    "Play blue mourning.|Can you put on Blue Morning, please?|Play. Blue morning."
    "|Play paper boats. No, play blue morning."
    "|Play the song Blue Morning": "Playing Blue Morning by Mara Lind.",
    "Queue blue morning.|Add blue morning to the queue."
    "|Play blue morning next.": "Queued Blue Morning by Mara Lind.",
    "Stop the music.|Turn the music off.|Stop playing.|Stopped the music.": "Stopped.",
    "Pause the music.|Paws the music|Paused.|Paul's,": "Paused.",
    "Next song.|Skip this one.|Skipped this song.": "That was the last song.",
    "What's playing?|What song is this?": "This is Seven Bridges by The Orchard.",
    "Turn it up.|A bit louder please": "Volume 75.",
    "Set the volume to twenty percent.": "Volume 20.",
    "Play that again.": "Playing Seven Bridges by The Orchard.",
    "Play some music.": "Playing Blue Morning by Mara Lind, then 2 more.",
    "Play yellow submarine.": "I couldn't find yellow submarine.",
    "The second one.": "I haven't offered you a choice. Tell me what to play.",
    "Let's play chess.": "I need a language model for that one.",
}


@pytest.mark.parametrize(("ways", "answer"), ASKED.items())
def test_plain_requests(ways, answer):
    for words in ways.split("|"):
        events = listen((0, "Ada", f"Jarvis, {words}"), playing=["7 bridges"], services=BRAIN, seconds=8)
        assert events.heard == [answer], words


def test_a_title_ends_where_another_request_begins_and_a_link_stays_whole():
    def calls(text):
        return [
            (step.intent.tool, step.intent.arguments.get("query")) for step in plan([Ask(None, text)], [], "")
        ]

    assert calls("Play blue morning. What time is it?") == [
        ("play_music", "blue morning"),
        ("get_time", None),
    ]
    assert calls("Play no rain, no flowers.") == [("play_music", "no rain no flowers")]
    assert calls("play https://radio.test/A.mp3?x=1") == [("play_music", "https://radio.test/A.mp3?x=1")]


@pytest.mark.parametrize(
    ("at", "words", "answer"),
    [
        (7, "The second one.", "Playing Paper Boats by Mara Lind."),
        (7, "Two.", "Playing Paper Boats by Mara Lind."),
        (6, "Paper boats.", "Playing Paper Boats by Mara Lind."),
        (4, "Yeah, the first one.", "Playing Blue Morning by Mara Lind."),
        (7, "The last one.", "Playing Paper Boats by Mara Lind."),
        (7, "Both of them.", "Playing Blue Morning by Mara Lind, then 1 more."),
        (7, "The fourth one.", "I found 2. First, Blue Morning. Second, Paper Boats. Which one?"),
        (7, "Neither.", "Okay."),
    ],
)
def test_answering_a_choice(at, words, answer):
    events = listen(
        (1, "Ada", "Jarvis, play Mara Lind."), (at, "Ada", words), playing=(), services=BRAIN, seconds=13
    )
    assert events.heard[-1] == answer


def test_a_choice_is_not_someone_elses_to_make_even_by_name():
    events = listen((2, "Ben", "Jarvis, the second one."), playing=["mara lind"], services=BRAIN, seconds=8)
    assert "haven't offered you" in events.heard[0]
    assert not events.of("music")


def test_a_song_that_cannot_be_played_leaves_the_old_one_playing():
    songs = [*SONGS, {"title": "Scratched", "fault": "corrupt"}]
    events = listen((1, "Ada", "Jarvis, play scratched."), song=songs, services=BRAIN, seconds=8)
    assert events.heard == ["I couldn't play Scratched. It is damaged, or is not audio."]
    assert events.of("music")[-1]["state"] == "playing"


def test_a_song_asked_for_by_name_starts_from_its_beginning_after_the_answer():
    events = listen((1, "Ada", "Jarvis, play paper boats."), playing=(), services=BRAIN, seconds=6)
    started = events.one("music", state="playing")
    assert (started["t"], started["position"]) == (events.one("speech_ended")["t"], 0)


def test_the_queue_is_bounded():
    events = listen(
        playing=["blue morning", "paper boats", "7 bridges"], settings={"music.queue_size": 1}, seconds=1
    )
    assert events.one("error")["message"] == "The queue is full."
