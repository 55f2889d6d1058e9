"""The one settings schema. Validation, the config file and the reference page all derive from it."""

from voice.settings.keys import KEYS, Key, flatten, values_of, with_values
from voice.settings.schema import Settings

__all__ = ["KEYS", "Key", "Settings", "flatten", "values_of", "with_values"]
