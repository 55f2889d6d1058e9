"""Scenario files, played against the real room on a virtual clock."""
