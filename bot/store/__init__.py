"""What outlasts the process. Each module holds one subject's queries, as functions of a connection."""

from bot.store.backlog import Backlog
from bot.store.database import Database, StoreError
from bot.store.opening import check_database, open_database

__all__ = ["Backlog", "Database", "StoreError", "check_database", "open_database"]
