"""From an admitted turn to speech."""
