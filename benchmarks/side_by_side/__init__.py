"""Floorkeeper beside pipecat and LiveKit Agents. The peers import this too, so it imports nothing."""
