"""The floor's reasons in plain words, each with the setting that would change it."""

from typing import NamedTuple


class _Reason(NamedTuple):
    words: str
    setting: str = ""


REASONS = {
    "missing_transcript": _Reason("no transcript came", "capture.transcript_seconds"),
    "command_followup": _Reason("it answered the bot's question"),
    "bot_turn_open": _Reason("another reply had the floor", "interruption.mode"),
    "tool_followup": _Reason("it followed up a task under way"),
    "tool_crosstalk": _Reason("the bot was busy with someone else's task", "tools.timeout_seconds"),
    "direct_address": _Reason("the bot was called by name", "wake.words"),
    "followup_window": _Reason("it was a follow-up", "wake.followup_seconds"),
    "room_event": _Reason("greetings are on", "greetings.enabled"),
    "not_addressed": _Reason("the bot's name was not said", "wake.required"),
    "music_playing": _Reason("music was playing and the name was not said", "music.latch_seconds"),
    "music_control": _Reason("it worked the music, and needed no words"),
    "native_realtime": _Reason("no name was needed, so the model decides", "wake.required"),
    "generation_decides": _Reason("no name was needed, so the model decides", "wake.required"),
    "classifier_yes": _Reason("the classifier took it to be for the bot", "admission.mode"),
    "classifier_no": _Reason("the classifier did not take it to be for the bot", "admission.mode"),
    "listener_sound": _Reason("it was only a listener's sound"),
    "echo": _Reason("it was the bot's own voice, through a loudspeaker", "interruption.echo_seconds"),
    "side_talk": _Reason("it was talk over a reply to someone else", "interruption.mode"),
    "name_alone": _Reason("it was the name alone, so the bot listened for more", "wake.chime"),
    "plain_cancel": _Reason("it only asked the bot to stop"),
    "cancelled": _Reason("it was taken back"),
    "stopped": _Reason("someone stopped the bot with a command"),
    "paused": _Reason("the bot was paused"),
    "muted": _Reason("the bot was muted, so nobody could have heard an answer"),
    "call_ended": _Reason("the call ended"),
    "expired": _Reason("it waited too long for the floor", "deferral.expiry_seconds"),
    "too_many_turns": _Reason("there were too many requests in a minute", "limits.turns_per_minute"),
    "budget_spent": _Reason("the server had used today's budget, which /usage shows"),
    "queue_full": _Reason("too many turns were waiting", "deferral.size"),
}


def explain(reason: str) -> _Reason:
    return REASONS.get(reason, _Reason(reason.replace("_", " ")))
