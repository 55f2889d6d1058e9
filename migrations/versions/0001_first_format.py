"""The first format."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _table(name, key, required, optional=None, *constraints):
    op.create_table(
        name,
        *(sa.Column(column, kind, nullable=False) for column, kind in (key | required).items()),
        *(sa.Column(column, kind) for column, kind in (optional or {}).items()),
        sa.PrimaryKeyConstraint(*key, name=f"pk_{name}"),
        *constraints,
    )


def _text(*names):
    return dict.fromkeys(names, sa.Text)


def _big(*names):
    return dict.fromkeys(names, sa.BigInteger)


def upgrade():
    _tuning()
    _memory()
    _running()
    for table in ("turns", "facts"):
        _full_text_index(table)


def _tuning():
    _table("servers", _text("server"), _big("revision"))
    _table("settings", _text("server", "channel", "key"), {"value": sa.JSON})
    _table(
        "changes",
        {"id": _SERIAL},
        _text("server", "channel", "key", "name") | _big("at"),
        {"before": sa.JSON, "after": sa.JSON, "person": sa.Text},
    )
    op.create_index("ix_changes_server", "changes", ["server", "id"])
    op.create_index("ix_changes_person", "changes", ["person"])
    _table("personas", _text("server", "handle"), {"profile": sa.JSON})


def _memory():
    embedding = {"embedding": sa.LargeBinary, "embedding_model": sa.Text}
    _table(
        "threads",
        {"id": _SERIAL},
        _text("server", "channel", "handle", "name", "summary")
        | _big("chosen_at", "summary_since", "summary_through")
        | {"erasures": sa.Integer},
        None,
        sa.UniqueConstraint("server", "channel", "handle", name="uq_threads"),
    )
    _table(
        "turns",
        {"id": _SERIAL},
        _big("thread", "at") | _text("name", "text") | {"position": sa.Integer, "event": sa.Boolean},
        _text("person") | embedding,
        sa.UniqueConstraint("thread", "at", "position", name="uq_turns"),
        sa.ForeignKeyConstraint(["thread"], ["threads.id"], name="fk_turns_thread", ondelete="CASCADE"),
    )
    op.create_index("ix_turns_person", "turns", ["person"])
    _table(
        "facts",
        {"id": _SERIAL},
        _text("server", "person", "name", "text") | _big("at") | {"shared": sa.Boolean},
        embedding,
    )
    op.create_index("ix_facts_server", "facts", ["server"])
    op.create_index("ix_facts_person", "facts", ["person"])


def _running():
    _table("opt_outs", _text("person"), _big("at"))
    _table("erasures", _text("person"), _big("at"))
    _table(
        "usage",
        {"server": sa.Text, "day": sa.Date, "provider": sa.Text, "model": sa.Text},
        _big("input_tokens", "cached_tokens", "output_tokens", "characters")
        | dict.fromkeys(("audio_in_seconds", "audio_out_seconds", "call_seconds"), sa.Double),
    )
    _table("calls", _text("server"), _text("channel", "text_channel") | _big("started_at"))


def _full_text_index(table):
    index = f"{table}_search"
    if op.get_bind().dialect.name == "postgresql":
        op.execute(f"CREATE INDEX {index} ON {table} USING gin (to_tsvector('english', text))")
        return
    op.execute(
        f"CREATE VIRTUAL TABLE {index} USING fts5"
        f"(text, content={table}, content_rowid=id, tokenize='porter unicode61')"
    )
    # A row's text never changes, so these two keep the index whole.
    op.execute(
        f"CREATE TRIGGER {index}_insert AFTER INSERT ON {table} BEGIN "
        f"INSERT INTO {index} (rowid, text) VALUES (new.id, new.text); END"
    )
    op.execute(
        f"CREATE TRIGGER {index}_delete AFTER DELETE ON {table} BEGIN "
        f"INSERT INTO {index} ({index}, rowid, text) VALUES ('delete', old.id, old.text); END"
    )
