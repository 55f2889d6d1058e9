"""Usage as minutes, tokens and dollars. A cost is known only where the operator has given the price."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime

from bot.store.usage import Tally
from voice.settings.hosting import Limits, read_price


def today() -> date:
    return datetime.now(UTC).date()


@dataclass(frozen=True, slots=True)
class Bill:
    minutes: float
    tokens: int
    costs: Mapping[tuple[str, str], float | None]
    """By provider and model; None where there is no price."""

    @property
    def dollars(self) -> float:
        return sum(filter(None, self.costs.values()))

    @property
    def unpriced(self) -> list[str]:
        return [model or provider for (provider, model), cost in self.costs.items() if cost is None]

    def exceeds(self, limits: Limits) -> str | None:
        """Return the key of a daily limit that has been reached."""
        used = {"daily_minutes": self.minutes, "daily_tokens": self.tokens, "daily_dollars": self.dollars}
        return next(
            (f"limits.{key}" for key, amount in used.items() if 0 < getattr(limits, key) <= amount), None
        )


def has_budget(limits: Limits) -> bool:
    return bool(limits.daily_minutes or limits.daily_tokens or limits.daily_dollars)


def bill_for(tally: Tally, limits: Limits) -> Bill:
    prices = dict(map(read_price, limits.prices))
    return Bill(
        sum(amounts["call_seconds"] for amounts in tally.values()) / 60,
        int(sum(amounts["input_tokens"] + amounts["output_tokens"] for amounts in tally.values())),
        {
            (provider, model): _cost(amounts, prices.get((model or provider).casefold()))
            for (provider, model), amounts in sorted(tally.items())
            if provider
        },
    )


def _cost(amounts: Mapping[str, float], rates: Mapping[str, float] | None) -> float | None:
    if rates is None:
        return None
    units = {
        "input": (amounts["input_tokens"] - amounts["cached_tokens"]) / 1e6,
        "cached": amounts["cached_tokens"] / 1e6,
        "output": amounts["output_tokens"] / 1e6,
        "characters": amounts["characters"] / 1e6,
        "audio_in": amounts["audio_in_seconds"] / 60,
        "audio_out": amounts["audio_out_seconds"] / 60,
    }
    return sum(units[name] * rate for name, rate in {"cached": rates.get("input", 0), **rates}.items())
