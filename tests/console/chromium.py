"""Finds a Chromium for the page's tests. Run as a module, it installs one if there is none."""

import os
import platform
import shutil
import subprocess
import sys

_NAMES = ("chromium", "chromium-browser", "google-chrome")
# Chromium may reach loopback and nothing else.
FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def find():
    """None leaves Playwright to use its own."""
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)


def install():
    if shutil.which("apt-get") and os.geteuid() == 0 and _on_debian():
        quiet = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
        subprocess.run(["apt-get", "update", "-qq"], check=True)
        packages = ["--no-install-recommends", "chromium", "fonts-liberation"]
        subprocess.run(["apt-get", "install", "-y", "-qq", *packages], check=True, env=quiet)
    elif subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"]).returncode:
        sys.exit("The console's tests need Chromium. Install it, or set CHROMIUM to a Chrome's path.")


def _on_debian():
    """Ubuntu's package is a snap, which does not run in a container."""
    return platform.freedesktop_os_release()["ID"] == "debian"


if __name__ == "__main__" and not find():
    install()
