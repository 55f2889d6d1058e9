"""What the counts of a sound check mean, and what to do about each failure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import discord

from bot.discord_voice.stats import Drop, LinkStats


class Finding(NamedTuple):
    mark: Literal["ok", "note", "FAIL"]
    subject: str
    text: str


@dataclass(frozen=True, slots=True)
class Voice:
    name: str
    received: int
    decrypted: int
    words: int
    opted_out: bool
    muted: bool


def findings(
    voices: Sequence[Voice], stats: LinkStats, me: discord.VoiceState | None, said: str, errors: Sequence[str]
) -> list[Finding]:
    found = [_speaking(stats, me, said), *map(_hearing, voices)]
    if not any(voice.received for voice in voices):
        found.append(Finding("FAIL", "hearing", _why_nothing_came(voices, stats, me)))
    return found + [Finding("FAIL", "providers", f"{error} Run floorkeeper doctor.") for error in errors]


def _speaking(stats: LinkStats, me: discord.VoiceState | None, said: str) -> Finding:
    if me and me.mute:
        problem = "The bot is server-muted. Right-click it, and turn Server Mute off."
    elif me and me.suppress:
        problem = "The bot is in the audience. Invite it to speak, or give it Mute Members."
    elif not (said and stats.frames_sent):
        problem = (
            "The line was not sent. Be in the channel first, and quiet until the bot has spoken. If you "
            "were, run floorkeeper doctor to check the voice."
        )
    else:
        sent = f"sent {said!r} in {stats.frames_sent} frames, {stats.frames_late} late."
        return Finding("ok", "speaking", f"{sent} If you heard nothing, check the bot's volume in Discord.")
    return Finding("FAIL", "speaking", problem)


def _hearing(voice: Voice) -> Finding:
    who = repr(voice.name)
    if voice.opted_out:
        return Finding("note", who, "has opted out, and was not listened to. /privacy opt-in undoes that.")
    counts = (
        f"{voice.received} packets received, {voice.decrypted} decrypted, {voice.words} words transcribed."
    )
    if not voice.received:
        advice = "They are muted." if voice.muted else "If they spoke, check their microphone in Discord."
        return Finding("note", who, f"{counts} {advice}")
    # A few are lost whenever the call's keys change.
    if voice.decrypted < voice.received * 0.8:
        advice = (
            "End-to-end decryption failed. Have them update Discord and rejoin; if it lasts, upgrade the bot."
        )
    elif not voice.words:
        advice = "No words were made out. Have them say a whole sentence, and check transcription.language."
    else:
        return Finding("ok", who, counts)
    return Finding("FAIL", who, f"{counts} {advice}")


def _why_nothing_came(voices: Sequence[Voice], stats: LinkStats, me: discord.VoiceState | None) -> str:
    if not voices:
        return "Nobody was in the channel. Join it, then run this again."
    if me and me.deaf:
        return "The bot is server-deafened. Right-click it, and turn Server Deafen off."
    if all(voice.opted_out or voice.muted for voice in voices):
        return "Everyone there is muted or has opted out. Try again with someone who is neither."
    if count := stats.dropped[Drop.UNKNOWN_SENDER]:
        return f"{count} packets came, but Discord did not say whose. Have people leave and rejoin."
    if count := stats.dropped[Drop.DAMAGED]:
        return f"{count} packets came damaged. Try without any VPN or proxy; if it lasts, upgrade the bot."
    return "No voice arrived. If someone spoke, let UDP from Discord through this machine's firewall or VPN."
