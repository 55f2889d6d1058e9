"""The command line. Each command imports its own work, so that `--help` is instant."""

import io
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from bot.terminal.exits import code_for
from voice.errors import FloorkeeperError

app = typer.Typer(
    help="A Discord voice bot for rooms with several people in them.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
config = typer.Typer(help="Look at the settings.", no_args_is_help=True, rich_markup_mode=None)
app.add_typer(config, name="config")

_Files = Annotated[list[Path], typer.Argument(metavar="FILE", help="One or more files.", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"floorkeeper {version('floorkeeper')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"


@app.command()
def run(
    verbose: Annotated[bool, typer.Option("--verbose", help="Log every decision.")] = False,
    log_format: Annotated[str | None, typer.Option(metavar="text|json", help="By default text.")] = None,
    health_port: Annotated[
        str | None, typer.Option(metavar="PORT", help="Serve /healthz, /readyz and /metrics.")
    ] = None,
    shard_count: Annotated[str | None, typer.Option(metavar="N", help="Shards in all processes.")] = None,
    shards: Annotated[str | None, typer.Option(metavar="0-3,6", help="Those that this one runs.")] = None,
) -> None:
    """Run the bot."""
    from bot.terminal.run import run

    flags = {
        "log_format": log_format,
        "health_port": health_port,
        "shard_count": shard_count,
        "shards": shards,
    }
    raise typer.Exit(run({f"process.{name}": value for name, value in flags.items()}, verbose=verbose))


@app.command()
def console(
    port: Annotated[
        int | None,
        typer.Option(metavar="PORT", help="By default console.port, or 8765. 0 picks a free one."),
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Log every decision.")] = False,
) -> None:
    """Talk to the bot from a browser. It needs no Discord token."""
    from bot.terminal.console import console

    console(port, verbose=verbose)


@app.command()
def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where demo.wav and demo.jsonl go.")] = Path(),
) -> None:
    """Watch the bot in a call on this machine. It needs no token."""
    from bot.terminal.demo import demo

    demo(out)


@app.command()
def simulate(
    files: _Files,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write each file's events here.")] = None,
    real: Annotated[bool, typer.Option("--real", help="Use real speech, in real time.")] = False,
) -> None:
    """Play scenario files and check what they expect."""
    from bot.terminal.simulate import simulate

    raise typer.Exit(simulate(files, out, real=real))


@app.command()
def hear(files: _Files, as_json: Json = False) -> None:
    """Show what the bot hears in recordings, and whether they wake it."""
    from bot.terminal.hear import hear

    raise typer.Exit(hear(files, as_json=as_json))


@app.command()
def doctor(
    call: Annotated[
        str | None,
        typer.Option(metavar="CHANNEL", help="Do a sound check in this voice channel, by name or id."),
    ] = None,
) -> None:
    """Check the set-up, and say how to mend it."""
    from bot.terminal.doctor import doctor

    raise typer.Exit(doctor(call))


@config.command()
def show(as_json: Json = False) -> None:
    """Print the settings in force, with secrets masked."""
    from bot.terminal.config import show

    show(as_json=as_json)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A Windows code page cannot show every name, and that is no reason to stop.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace", line_buffering=True)
    try:
        app(prog_name="floorkeeper")
    except FloorkeeperError as error:
        print(error, file=sys.stderr)
        sys.exit(code_for(error))
