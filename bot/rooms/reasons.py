"""The floor's reasons in plain words, each with the setting that would change it."""

from typing import NamedTuple


class Reason(NamedTuple):
    words: str
    setting: str = ""


REASONS = {
    "missing_transcript": Reason("no transcript came", "capture.transcript_seconds"),
    "command_followup": Reason("it answered the bot's question"),
    "bot_turn_open": Reason("another reply had the floor", "interruption.mode"),
    "tool_followup": Reason("it followed up a task under way"),
    "tool_crosstalk": Reason("the bot was busy with someone else's task", "tools.timeout_seconds"),
    "direct_address": Reason("the bot was called by name", "wake.words"),
    "followup_window": Reason("it was a follow-up", "wake.followup_seconds"),
    "room_event": Reason("greetings are on", "greetings.enabled"),
    "not_addressed": Reason("the bot's name was not said", "wake.required"),
    "music_playing": Reason("music was playing and the name was not said", "music.latch_seconds"),
    "music_control": Reason("it worked the music, and needed no words"),
    "native_realtime": Reason("no name was needed, so the model decides", "wake.required"),
    "generation_decides": Reason("no name was needed, so the model decides", "wake.required"),
    "classifier_yes": Reason("the classifier took it to be for the bot", "admission.mode"),
    "classifier_no": Reason("the classifier did not take it to be for the bot", "admission.mode"),
    "listener_sound": Reason("it was only a listener's sound"),
    "echo": Reason("it was the bot's own voice, through a loudspeaker", "interruption.echo_seconds"),
    "side_talk": Reason("it was talk over a reply to someone else", "interruption.mode"),
    "name_alone": Reason("it was the name alone, so the bot listened for more", "wake.chime"),
    "plain_cancel": Reason("it only asked the bot to stop"),
    "cancelled": Reason("it was taken back"),
    "stopped": Reason("someone stopped the bot with a command"),
    "paused": Reason("the bot was paused"),
    "muted": Reason("the bot was muted, so nobody could have heard an answer"),
    "call_ended": Reason("the call ended"),
    "expired": Reason("it waited too long for the floor", "deferral.expiry_seconds"),
    "too_many_turns": Reason("there were too many requests in a minute", "limits.turns_per_minute"),
    "budget_spent": Reason("the server had used today's budget, which /usage shows"),
    "queue_full": Reason("too many turns were waiting", "deferral.size"),
}


def explain(reason: str) -> Reason:
    return REASONS.get(reason, Reason(reason.replace("_", " ")))
