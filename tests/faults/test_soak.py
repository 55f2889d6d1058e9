from benchmarks.soak_growth import report_growth
from benchmarks.soak_simulated import soak
from tests.faults.ledger import ANSWERED, LOST, UNHEARD, Ledger
from voice.scenario.clock import run_virtually


def test_fifteen_crowded_minutes_lose_no_request_and_leave_no_task():
    outcomes, samples = run_virtually(soak(hours=0.25, seed=1))
    assert outcomes[ANSWERED] > 20 and outcomes["failed"] and outcomes["interrupted"]
    assert outcomes[LOST] == outcomes[UNHEARD] == 0
    assert {sample["tasks"] for sample in samples} == {1}


def test_the_ledger_notices_a_request_that_nothing_accounts_for():
    ledger = Ledger()
    request = ledger.expect("1", "fact 7.")
    turn = {"ids": ["1"], "text": "about fact 7."}
    ledger.see({"type": "admission", "allowed": False, "reason": "bot_turn_open", **turn})
    ledger.see({"type": "reply_started", "reply": 3, **turn})
    ledger.see({"type": "reply_ended", "reply": 3, "outcome": "superseded"})
    ledger.see({"type": "reply_ended", "reply": 4, "outcome": "completed"})
    assert request.outcome == LOST


def test_steady_growth_is_reported_and_warming_up_is_not():
    samples = [{"leak": n, "cache": min(n, 4)} for n in range(16)]
    assert report_growth(samples, {"leak": 2, "cache": 2}) == ["leak grew from 5.5 to 13.5."]
