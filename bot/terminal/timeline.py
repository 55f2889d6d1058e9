"""Events as lines that a person can follow."""

import os
import sys
from collections.abc import Mapping
from typing import Any

import typer

from bot.rooms.reasons import explain

_NAME_WIDTH = 8


class Timeline:
    def __init__(self, bot_name: str) -> None:
        self._bot = bot_name
        self._colours = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
        self._unplayed: dict[int, list[str]] = {}

    def show(self, record: Mapping[str, Any]) -> None:
        t = record["t"]
        match record:
            case {"type": "transcript", "final": True}:
                self._line(t, record["who"], f'"{record["text"]}"', "cyan")
            case {"type": "reply_started"}:
                self._unplayed[record["reply"]] = []
            case {"type": "speech_chunk"} if record["reply"] in self._unplayed:
                self._unplayed[record["reply"]].append(record["text"])
            case {"type": "speech_chunk"}:
                self._line(t, self._bot, f'"{record["text"]}"', "green")
            case {"type": "speech_started"}:
                self._line(t, self._bot, f'"{" ".join(self._unplayed.pop(record["reply"], ()))}"', "green")
            case {"type": "error"}:
                self._line(t, "", f"error: {record['message']} ({record['code']})", "red")
            case _ if remark := _remark(record):
                self.note(t, remark)

    def note(self, t: float, text: str) -> None:
        self._line(t, "", text, "bright_black")

    def heading(self, text: str) -> None:
        print(f"\n{typer.style(text, bold=True) if self._colours else text}")

    def _line(self, t: float, who: str, text: str, colour: str) -> None:
        line = f"{who:<{_NAME_WIDTH}} {text}" if who else f"{'':<{_NAME_WIDTH}}   {text}"
        line = "".join(letter if letter.isprintable() else " " for letter in line)
        print(f"{t:7.2f}  {typer.style(line, fg=colour) if self._colours else line}")


def _remark(record: Mapping[str, Any]) -> str:
    who = " and ".join(record["who"]) if isinstance(record.get("who"), list) else ""
    match record:
        case {"type": "admission", "reason": "bot_turn_open"}:
            return f"{who} waits: another reply has the floor (bot_turn_open)"
        case {"type": "admission", "allowed": True, "reason": reason}:
            return f"admitted {who}: {explain(reason).words} ({reason})"
        case {"type": "admission" | "turn_dropped", "reason": reason}:
            return f"no answer for {who}: {explain(reason).words} ({reason})"
        case {"type": "turn_held"}:
            return f"{who} is held until the room is quiet"
        case {"type": "superseded", "stage": stage}:
            return f"{who} said more, so that answer is dropped unheard (superseded, stage {stage})"
        case {"type": "speech_yielded"}:
            return "volume down: someone may be cutting in"
        case {"type": "speech_resumed"}:
            return "volume back up: they were not"
        case {"type": "speech_ended", "outcome": "completed"}:
            return "finished speaking"
        case {"type": "speech_ended", "outcome": outcome, "heard": heard}:
            return f'{outcome} after "{" ".join(heard.split()[-6:])}"'
        case {"type": "reply_ended", "outcome": "skipped"}:
            return "the model chose to say nothing"
        case {"type": "tool_called", "name": name, "ok": ok}:
            return f"tool {name}" + ("" if ok else " failed")
        case {"type": "music", "state": state, "title": title, "reason": reason}:
            return f"music {state}: {title} ({reason})"
        case {"type": "music_choice", "who": asker, "state": state}:
            return f"{asker}'s choice of music: {state}"
        case {"type": "chime"}:
            return "chime"
        case {"type": "room_event", "text": text} if record["kind"] != "arrival":
            return str(text)
        case {"type": "notice", "text": text}:
            return f"posted as text: {text}"
    return ""
