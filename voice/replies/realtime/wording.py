"""A briefing, in the words that a realtime model is given."""

from collections.abc import Sequence

import numpy as np

from voice.providers.realtime.session import Question
from voice.replies.briefing import Briefing, as_messages, label, quoted, spoken
from voice.replies.conversation import Entry
from voice.replies.paths import Results

_LISTENING = "Most turns reach you as audio, and a line in square brackets says whose voice it is."


def lines(*parts: str) -> str:
    return "\n".join(filter(None, parts))


def standing_instructions(briefing: Briefing, *, native: bool) -> str:
    """There are no directives: the model would say them aloud."""
    return lines(briefing.instructions(directives=False), _LISTENING if native else "")


def instructions(briefing: Briefing, *, native: bool) -> str:
    return lines(standing_instructions(briefing, native=native), briefing.snapshot())


def retold(history: Sequence[Entry]) -> str:
    """One message, since each costs a round of the provider's time, and written replies teach it to write."""
    said = [
        f"[You said: {quoted(message.text)}]" if message.role == "assistant" else message.text
        for message in as_messages(history)
    ]
    return lines("[Earlier talk, which needs no answer:]", *said, "[End of earlier talk]") if said else ""


def question(briefing: Briefing, done: Results, *, native: bool) -> Question:
    """`done` is the tool calls of a reply that is starting again, which must not be made twice."""
    context = lines(
        briefing.context(),
        *(
            f"[For this turn you have already called {label(call.name)} with {quoted(call.arguments)}. "
            f"Do not call it again. Result: {quoted(result.text)}]"
            for call, result in done
        ),
    )
    voiced = [line for line in briefing.turn.lines if native and line.id in briefing.audio]
    if not voiced:
        return Question(context, briefing.words(), images=briefing.images)
    if len({line.person for line in voiced}) == 1:
        who = f"[The voice that follows is {label(voiced[0].person.name)}'s.]"
    else:
        who = lines("[Several voices follow, in this order. Their words were roughly:]", spoken(voiced))
    written = spoken(line for line in briefing.turn.lines if line not in voiced)
    audio = np.concatenate([briefing.audio[line.id] for line in voiced])
    return Question(context, lines(written, who), audio, briefing.images)
