"""Holds every test to this machine, and away from the developer's own keys and settings."""

import ipaddress
import os
import sys

import pytest
from hypothesis import HealthCheck, settings

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ["HF_HUB_OFFLINE"] = "1"
os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def _is_loopback(host):
    host = host.decode() if isinstance(host, bytes) else host
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def refuse_other_hosts(event, args):
    if event in ("socket.connect", "socket.sendto", "socket.sendmsg") and isinstance(args[1], tuple):
        host = args[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname") and args[0]:
        host = args[0]
    else:
        return
    if not _is_loopback(host):
        raise PermissionError(f"tests may only reach loopback, not {host!r}")


sys.addaudithook(refuse_other_hosts)


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch, tmp_path_factory):
    for name in list(os.environ):
        ours = name.startswith(("FLOORKEEPER_", "DISCORD_", "OPENAI_")) or name.endswith("_API_KEY")
        if ours or name.lower() in ("http_proxy", "https_proxy", "all_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("FLOORKEEPER_HOME", str(tmp_path_factory.getbasetemp() / "home"))
    # No public authority need be trusted, and reading them all would cost each HTTP client 35 ms.
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path_factory.getbasetemp()))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """What is slow to set up is set up in one worker only, and the longest waits do not come last."""
    items.sort(key=lambda item: item.path.name not in ("test_demo.py", "test_real.py", "test_mcp.py"))
    for item in items:
        if "postgres_url" in item.fixturenames or "postgresql" in item.nodeid:
            item.add_marker(pytest.mark.xdist_group("postgres"))
