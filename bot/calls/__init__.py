"""Calls on Discord: who may start one, each one in progress, and its last few turns."""
