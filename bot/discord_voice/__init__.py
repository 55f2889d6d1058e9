"""Voice for discord.py, in both directions and under end-to-end encryption. Start at `link`."""
