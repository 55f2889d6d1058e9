import pytest

from voice.errors import Fault
from voice.providers.http import error_for, unreachable


@pytest.mark.parametrize(
    ("status", "body", "fault"),
    [
        (429, {"error": {"message": "Pay up.", "code": "insufficient_quota"}}, Fault.QUOTA),
        (401, b'{"detail": {"status": "quota_exceeded"}}', Fault.QUOTA),
        (400, "API key not valid.", Fault.AUTH),
        (403, "", Fault.AUTH),
        (429, None, Fault.RATE_LIMIT),
        (422, {"detail": [{"msg": "no"}]}, Fault.REQUEST),
        (408, b"\xff", Fault.SERVER),
    ],
)
def test_faults(status, body, fault):
    assert error_for("p", status, body, {}, None).fault == fault


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        ({"Retry-After": "2", "retry-after-ms": "1500"}, 1.5),
        ({"Retry-After": "Wed, 21 Oct 2015 07:28:00 GMT"}, 0),
        ({"Retry-After": "soon"}, None),
        ({"Retry-After": "inf"}, None),
    ],
)
def test_retry_after(headers, seconds):
    assert error_for("p", 429, "", headers, None).retry_after == seconds


@pytest.mark.parametrize(
    "echo", ["hunter/2+long", "hunter%2F2%2Blong", "sk-hunt****long", "x" * 295 + "hunter/2+long"]
)
def test_an_echoed_key_is_removed(echo):
    assert "hunt" not in str(error_for("p", 401, {"error": {"message": echo}}, {}, "hunter/2+long"))


def test_a_proxys_page_is_not_quoted():
    assert str(error_for("p", 502, "<html>Bad Gateway</html>", {}, None)) == "p: the server failed (HTTP 502)"


def test_a_password_in_the_address_is_not_quoted():
    error = unreachable("p", "http://me:hunter@localhost:1/v1", TimeoutError("hunter"))
    assert str(error) == "p: localhost:1 did not answer in time"


def test_a_short_key_is_removed_only_where_it_stands_alone():
    error = error_for("p", 401, "Unexpected key: x.", {}, "x")
    assert "Unexpected key: [key]." in str(error)
