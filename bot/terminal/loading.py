"""The environment, for a command that a person is watching."""

import sys

from bot.environment import Environment


def load_environment() -> Environment:
    environment = Environment.load()
    for warning in environment.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return environment
