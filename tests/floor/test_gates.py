from dataclasses import replace

import pytest

from voice.floor.admission import Decision, RoomView, admit
from voice.floor.turns import Line
from voice.people import Person
from voice.settings import Settings, with_values

ADA, BEN = Person("1", "Ada"), Person("2", "Ben")
LINE = Line(1, ADA, "Hello", "Hello", 0, 1)
ALLOW, REFUSE, DEFER, CLASSIFY = Decision
COMPANY, NAMED, WINDOW = {"in_company": True}, {"named": True}, {"in_window": True}


@pytest.mark.parametrize(
    ("line", "room", "settings", "decision", "reason"),
    [
        ({"text": ""}, {"choice_owner": ADA}, {}, REFUSE, "missing_transcript"),
        (COMPANY, {"choice_owner": ADA, "reply_open": True}, {}, ALLOW, "command_followup"),
        (COMPANY, {"choice_owner": BEN}, {}, REFUSE, "not_addressed"),
        (NAMED, {"reply_open": True}, {}, DEFER, "bot_turn_open"),
        (NAMED, {"reply_open": True, "tool_owner": BEN}, {}, DEFER, "bot_turn_open"),
        (COMPANY, {"tool_owner": ADA}, {}, ALLOW, "tool_followup"),
        ({}, {"reply_open": True, "tool_owner": BEN}, {}, REFUSE, "tool_crosstalk"),
        (COMPANY | NAMED, {"tool_owner": BEN}, {}, ALLOW, "direct_address"),
        (COMPANY | NAMED, {"music_playing": True}, {}, ALLOW, "direct_address"),
        (COMPANY | WINDOW, {"music_playing": True}, {}, ALLOW, "followup_window"),
        (COMPANY, {"music_playing": True}, {}, REFUSE, "not_addressed"),
        ({}, {"music_playing": True}, {"reply.path": "native"}, REFUSE, "music_playing"),
        (NAMED, {"music_playing": True}, {}, ALLOW, "generation_decides"),
        ({"in_latch": True}, {"music_playing": True}, {}, ALLOW, "generation_decides"),
        ({}, {}, {"reply.path": "native", "admission.mode": "classifier_gate"}, ALLOW, "native_realtime"),
        ({}, {}, {"admission.mode": "classifier_gate"}, CLASSIFY, "classifier"),
        ({}, {}, {"reply.path": "bridge"}, CLASSIFY, "classifier"),
    ],
)
def test_the_first_gate_that_matches_decides(line, room, settings, decision, reason):
    verdict = admit(replace(LINE, **line), RoomView(with_values(Settings(), settings), **room))
    assert (verdict.decision, verdict.reason) == (decision, reason)
