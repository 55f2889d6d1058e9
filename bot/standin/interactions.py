"""Slash commands in flight: the first answer within three seconds, then follow-ups and edits."""

import mimetypes
import secrets
import time
from dataclasses import dataclass, field

from aiohttp import web

from bot.standin.api import FILE_LIMIT, ApiError, read_body, reply, require
from bot.standin.commands import CommandError, Invocation, check_choices, register
from bot.standin.messages import EPHEMERAL, Message
from bot.standin.model import Account, Channel, Json, Upload, snowflake
from bot.standin.world import World

FIRST_ANSWER_SECONDS = 3.0
_LAST_ANSWER_SECONDS = 60.0  # Discord allows 15 minutes; nobody here wants to wait for that
_COMMAND, _AUTOCOMPLETE = 2, 4
_ANSWER, _DEFER, _CHOICES = 4, 5, 8


@dataclass
class _Interaction:
    type: int
    channel: Channel
    id: int = field(default_factory=snowflake)
    began: float = field(default_factory=time.monotonic)
    acknowledged: bool = False
    messages: list[Message] = field(default_factory=list)
    choices: list[Json] = field(default_factory=list)
    refusal: str = ""  # the last, to explain a missing answer


class Interactions:
    def __init__(self, world: World) -> None:
        self.commands: dict[str | None, list[Json]] = {}  # by guild id; None holds the global ones
        self.replies: list[Message] = []
        self._world = world
        self._open: dict[str, _Interaction] = {}
        self._uploads: dict[str, bytes] = {}

    def routes(self, api: str) -> list[web.RouteDef]:
        webhook = api + "/webhooks/{application}/{token}"
        listings = [
            f"{api}/applications/{{application}}{scope}/commands" for scope in ("", "/guilds/{guild}")
        ]
        return [
            *(web.route(method, path, self._listing) for path in listings for method in ("GET", "PUT")),
            web.post(api + "/interactions/{id}/{token}/callback", self._callback),
            web.post(webhook, self._follow_up),
            *(
                web.route(m, webhook + "/messages/{message}", self._message)
                for m in ("GET", "PATCH", "DELETE")
            ),
            web.get("/attachments/{id}", self._download),
        ]

    async def command(
        self, user: Account, channel: Channel, path: str, options: dict[str, object]
    ) -> Message:
        interaction = await self._start(_COMMAND, user, channel, path, options)
        try:
            return await self._world.changes.until(
                lambda: next((each for each in reversed(interaction.messages) if not each.loading), None),
                _LAST_ANSWER_SECONDS,
                "an answer",
            )
        except TimeoutError:
            raise CommandError(f"/{path} was deferred and never answered. {interaction.refusal}") from None

    async def autocomplete(
        self, user: Account, path: str, focused: str, options: dict[str, object]
    ) -> list[Json]:
        options = {focused: ""} | options
        return (
            await self._start(_AUTOCOMPLETE, user, user.guild.text_channel, path, options, focused)
        ).choices

    async def _start(
        self,
        type_: int,
        user: Account,
        channel: Channel,
        path: str,
        options: Json,
        focused: str | None = None,
    ) -> _Interaction:
        visible = self.commands.get(str(user.guild.id), []) + self.commands.get(None, [])
        invocation = Invocation(visible, path, self._publish)
        lacking = invocation.needed_permissions & ~channel.permissions_of(user).value
        if lacking and not user.guild.shows_every_command:
            raise CommandError(f"{user.name} lacks the permission to see /{path}")
        interaction, token = _Interaction(type_, channel), secrets.token_urlsafe(48)
        event = _event(interaction, user) | {"token": token, "data": invocation.data(options, focused)}
        self._open[token] = interaction
        self._world.dispatch("INTERACTION_CREATE", event)
        try:
            await self._world.changes.until(
                lambda: interaction.acknowledged, FIRST_ANSWER_SECONDS, "an answer"
            )
        except TimeoutError:
            raise CommandError(f"The application did not respond to /{path}. {interaction.refusal}") from None
        return interaction

    def note_refusal(self, request: web.Request, error: ApiError) -> None:
        if interaction := self._open.get(request.match_info.get("token", "")):
            interaction.refusal = f"Discord refused its answer: {error}"

    def _publish(self, upload: Upload) -> Json:
        id_ = str(snowflake())
        self._uploads[id_] = upload.data
        url = f"http://{self._world.origin}/attachments/{id_}"
        file = {"filename": upload.filename, "content_type": mimetypes.guess_type(upload.filename)[0]}
        return file | {"id": id_, "size": len(upload.data), "url": url, "proxy_url": url}

    async def _download(self, request: web.Request) -> web.Response:
        if request.match_info["id"] not in self._uploads:
            raise web.HTTPNotFound
        return web.Response(body=self._uploads[request.match_info["id"]])

    async def _listing(self, request: web.Request) -> web.Response:
        if request.match_info["application"] != str(self._world.bot_id):
            raise ApiError(404, 10002, "Unknown Application")
        scope = request.match_info.get("guild")
        if request.method == "PUT":
            self.commands[scope] = register(await request.json(), self._world.bot_id)
        return reply(self.commands.get(scope, []))

    async def _callback(self, request: web.Request) -> web.Response:
        body, files = await read_body(request)
        interaction = self._open.get(request.match_info["token"])
        if interaction and interaction.acknowledged:
            raise ApiError(400, 40060, "Interaction has already been acknowledged.")
        if interaction is None or time.monotonic() - interaction.began > FIRST_ANSWER_SECONDS:
            raise ApiError(404, 10062, "Unknown interaction")
        type_, data = body["type"], body.get("data") or {}
        require(type_ in ((_ANSWER, _DEFER) if interaction.type == _COMMAND else (_CHOICES,)), "wrong type")
        head: Json = {"id": str(interaction.id), "type": interaction.type}
        resource = {"type": type_}
        if type_ == _CHOICES:
            check_choices(data["choices"])
            interaction.choices = data["choices"]
        else:
            message = Message(interaction.channel, ephemeral=_is_ephemeral(data), loading=True)
            self._show(interaction, message.write(data, files) if type_ == _ANSWER else message)
            head |= {"response_message_id": str(message.id), "response_message_loading": message.loading}
            resource["message"] = message.payload()
        interaction.acknowledged = True
        return reply({"interaction": head, "resource": resource})

    async def _follow_up(self, request: web.Request) -> web.Response:
        interaction = self._acknowledged(request)
        body, files = await read_body(request)
        if interaction.messages and interaction.messages[0].loading:
            # It takes the place of "thinking...", and stays as private or public as that was.
            return reply(interaction.messages[0].write(body, files).payload())
        message = Message(interaction.channel, ephemeral=_is_ephemeral(body)).write(body, files)
        self._show(interaction, message)
        return reply(message.payload())

    async def _message(self, request: web.Request) -> web.Response:
        messages, wanted = self._acknowledged(request).messages, request.match_info["message"]
        message = next((each for each in messages if wanted in ("@original", str(each.id))), None)
        if message is None:
            raise ApiError(404, 10008, "Unknown Message")
        if request.method == "DELETE":
            messages.remove(message)
            return web.Response(status=204)
        if request.method == "PATCH":
            message.write(*await read_body(request))
        return reply(message.payload())

    def _acknowledged(self, request: web.Request) -> _Interaction:
        interaction = self._open.get(request.match_info["token"])
        if interaction is None or not interaction.acknowledged:
            raise ApiError(404, 10015, "Unknown Webhook")
        return interaction

    def _show(self, interaction: _Interaction, message: Message) -> None:
        interaction.messages.append(message)
        self.replies.append(message)


def _is_ephemeral(body: Json) -> bool:
    return bool((body.get("flags") or 0) & EPHEMERAL)


def _event(interaction: _Interaction, user: Account) -> Json:
    channel, guild = interaction.channel, user.guild
    return {
        "id": str(interaction.id),
        "application_id": str(guild.me.id),
        "type": interaction.type,
        "version": 1,
        "guild_id": str(guild.id),
        "channel_id": str(channel.id),
        "channel": channel.payload(),
        "member": user.member_payload() | {"permissions": str(channel.permissions_of(user).value)},
        "app_permissions": str(channel.permissions_of(guild.me).value),
        "locale": "en-US",
        "context": 0,
        "attachment_size_limit": FILE_LIMIT,
    }
