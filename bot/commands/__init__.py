"""Slash commands, one module a group."""
