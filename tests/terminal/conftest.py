import os
import sys
from typing import NamedTuple

import pytest

from bot.cli import main


class Result(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def floorkeeper(monkeypatch, capsys, tmp_path):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", dict(os.environ))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["floorkeeper", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_:
            main()
        return Result(exit_.value.code, *capsys.readouterr())

    return run
