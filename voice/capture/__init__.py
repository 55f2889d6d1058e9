"""From one person's audio to utterances and transcripts."""
