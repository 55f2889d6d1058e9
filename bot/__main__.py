"""`python -m bot`, for a shell that cannot find the `floorkeeper` command."""

from bot.cli import main

main()
