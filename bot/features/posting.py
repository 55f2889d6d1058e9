"""Lets the model write in the text channel what would be tedious to hear."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from pydantic import Field

from bot.calls.call import Call
from voice.errors import FloorkeeperError
from voice.tools.registry import Arguments, Tool, ToolContext


class Post(Arguments):
    text: str = Field(min_length=1, max_length=6000, description="Markdown.")


@asynccontextmanager
async def posting(call: Call) -> AsyncIterator[None]:
    async def post(arguments: Post, context: ToolContext) -> str:
        # A link shows where it really goes. Mentions are off for every message that the bot sends.
        if not await call.post(arguments.text.replace("](", "] (")):
            raise FloorkeeperError("I am not allowed to post in the text channel.")
        return "I posted it in the text channel."

    about = "Post a link, a list, code or a long answer in the text channel, instead of saying it."
    call.room.offer_tools("posting", [Tool("post_text", about, Post, post)])
    yield
