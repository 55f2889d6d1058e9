"""What the operator gives the process: variables, `.env` and the config file. Secrets come from here only."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from platformdirs import user_data_path

from bot.env_file import read_env_file, slips
from bot.shipped_files import preset_name, preset_values, presets
from voice.errors import InputError
from voice.settings import KEYS, Settings, with_values
from voice.settings.keys import by_key
from voice.textfile import read_toml

SECRETS = (
    "DISCORD_TOKEN",
    "OPENAI_API_KEY",
    "ANTHROPIC_API_KEY",
    "XAI_API_KEY",
    "GEMINI_API_KEY",
    "ELEVENLABS_API_KEY",
    "FLOORKEEPER_CONSOLE_TOKEN",
    "FLOORKEEPER_DATABASE_URL",
)
# A container is given these more easily than a file.
SETTING_VARIABLES = {
    f"FLOORKEEPER_{key.removeprefix('process.').upper()}": key for key in KEYS if key.startswith("process.")
}
_VARIABLES = (
    *SECRETS,
    *SETTING_VARIABLES,
    "FLOORKEEPER_CONFIG",
    "FLOORKEEPER_HOME",
    "FLOORKEEPER_DISCORD_API",
    "FLOORKEEPER_DISCORD_GATEWAY",
    "OPENAI_BASE_URL",
    "SSL_CERT_FILE",
)
_CHOOSES_A_MODEL = frozenset({"brain.provider", "brain.base_url"})


@dataclass(frozen=True, slots=True)
class Environment:
    variables: Mapping[str, str] = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = ()

    @classmethod
    def load(cls) -> "Environment":
        """Read `.env` in the working folder, and let the real environment override it."""
        written, real = read_env_file(), {name: value for name, value in os.environ.items() if value}
        variables = written | real
        if certificates := variables.get("SSL_CERT_FILE"):
            os.environ["SSL_CERT_FILE"] = certificates  # Other libraries look for it there.
        return cls(variables, tuple(slips(written, real, _VARIABLES)))

    def get(self, name: str) -> str | None:
        return self.variables.get(name, "").strip() or None

    @property
    def secrets(self) -> list[str]:
        return [value for name in SECRETS if (value := self.get(name))]

    @property
    def home(self) -> Path:
        chosen = self.get("FLOORKEEPER_HOME")
        return Path(chosen).expanduser() if chosen else user_data_path("floorkeeper", appauthor=False)

    def config_values(self) -> dict[str, Any]:
        """Return the settings that the operator has given, by dotted key. A variable overrides the file."""
        values = self._file_values()
        for name, key in SETTING_VARIABLES.items():
            if value := self.get(name):
                try:
                    with_values(Settings(), {key: value})
                except InputError as error:
                    raise InputError(f"{name}: {error}") from None
                values[key] = value
        return values

    def _file_values(self) -> dict[str, Any]:
        """Return the config file's settings, checked, by dotted key, over those of its preset."""
        if not (name := self.get("FLOORKEEPER_CONFIG")):
            return {}
        path = Path(name).expanduser()
        if name.lower() in presets() and not path.is_file():
            return dict(preset_values(name))
        if not os.path.lexists(path):
            raise InputError(
                f"FLOORKEEPER_CONFIG is {name!r}, which is neither a file nor a preset. "
                f"The presets are: {', '.join(presets())}."
            )
        table = read_toml(path)
        try:
            values = by_key(table, also="preset")
            if "preset" in values:
                values = preset_values(preset_name(values.pop("preset"))) | values
            with_values(Settings(), values)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        return values

    def settings(self) -> Settings:
        values = self.config_values()
        return with_values(
            Settings(), values if _CHOOSES_A_MODEL & values.keys() else self._implied() | values
        )

    def _implied(self) -> dict[str, Any]:
        """A key that opens only a realtime model can only mean the native path."""
        has_brain = any(map(self.get, ("OPENAI_API_KEY", "OPENAI_BASE_URL", "ANTHROPIC_API_KEY")))
        has_realtime = any(map(self.get, ("XAI_API_KEY", "GEMINI_API_KEY")))
        return {"reply.path": "native"} if has_realtime and not has_brain else {}
