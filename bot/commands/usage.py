"""`/usage`: what this server has used."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import discord
from discord import app_commands

from bot.backend import Backend
from bot.commands.common import answer, place_in, think
from bot.messages import plain
from bot.spending.bill import Bill, bill_for, today
from bot.store import usage
from voice.settings.hosting import Limits

_DAYS = 30
_AMOUNTS = {
    "input_tokens": "tokens in",
    "cached_tokens": "of them cached",
    "output_tokens": "tokens out",
    "characters": "characters",
    "audio_in_seconds": "s of audio in",
    "audio_out_seconds": "s of audio out",
}


def usage_command(backend: Backend) -> app_commands.Command[Any, ..., None]:
    @app_commands.command(name="usage", description="Show this server's minutes, tokens and estimated cost")
    @app_commands.guild_only()
    @app_commands.default_permissions(manage_guild=True)
    async def command(interaction: discord.Interaction) -> None:
        await think(interaction)
        place = place_in(interaction)
        limits = backend.tuning.at(place).settings.limits
        if save := backend.save_usage.get(place.server):
            await save()
        await backend.backlog.flush()
        day = await backend.database.read(usage.since, place.server, today())
        month = await backend.database.read(usage.since, place.server, today() - timedelta(_DAYS - 1))
        day_bill, bill = bill_for(day, limits), bill_for(month, limits)
        lines = [f"**Today (UTC):** {_total(day_bill)}", _budget(day_bill, limits)]
        lines.append(f"**Last {_DAYS} days:** {_total(bill)}")
        lines += [_item(source, month[source], cost) for source, cost in bill.costs.items()]
        if bill.unpriced:
            lines.append(
                "What has no price is left out of costs and budgets. The operator sets `limits.prices`."
            )
        await answer(interaction, "\n".join(lines), private=True)

    return command


def _dollars(amount: float) -> str:
    return f"${amount:,.4f}" if 0 < amount < 0.01 else f"${amount:,.2f}"


def _total(bill: Bill) -> str:
    cost = f"estimated cost {_dollars(bill.dollars)}"
    if bill.unpriced:
        cost = f"cost at least {_dollars(bill.dollars)}" if bill.dollars else "cost unknown"
    return f"{bill.minutes:,.1f} minutes in calls, {bill.tokens:,} tokens, {cost}."


def _budget(bill: Bill, limits: Limits) -> str:
    parts = (
        limits.daily_minutes and f"{limits.daily_minutes:,} minutes",
        limits.daily_tokens and f"{limits.daily_tokens:,} tokens",
        limits.daily_dollars and _dollars(limits.daily_dollars),
    )
    reached = f" `{key}` has been reached." if (key := bill.exceeds(limits)) else ""
    return f"Daily budget: {', '.join(str(part) for part in parts if part) or 'none'}.{reached}"


def _item(source: tuple[str, str], amounts: Mapping[str, float], cost: float | None) -> str:
    used = ", ".join(f"{amounts[name]:,.0f} {unit}" for name, unit in _AMOUNTS.items() if amounts[name])
    price = "no price" if cost is None else _dollars(cost)
    return f"- {plain(' '.join(source))}: {used or 'nothing reported'}; {price}"
