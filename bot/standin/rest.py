"""The REST routes that a voice bot uses, apart from those of slash commands."""

from aiohttp import web
from aiohttp.typedefs import Handler
from discord import ChannelType

from bot.standin.api import FILE_LIMIT, ApiError, permitted, read_body, reply, require
from bot.standin.interactions import Interactions
from bot.standin.limits import RateLimits
from bot.standin.messages import Message
from bot.standin.model import Account, Channel, Guild
from bot.standin.world import World

API = "/api/v10"


class Rest:
    def __init__(self, world: World, interactions: Interactions) -> None:
        self.messages: list[Message] = []
        self.sounds_played: list[str] = []
        self.refusals: list[str] = []
        self.limits = RateLimits()
        self._world = world
        self._interactions = interactions

    def application(self) -> web.Application:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            return await self._guard(request, handler)

        app = web.Application(middlewares=[guard], client_max_size=10 * FILE_LIMIT)
        app.add_routes(self._interactions.routes(API))
        app.router.add_get(API + "/users/@me", self._user)
        app.router.add_get(API + "/users/@me/guilds", self._guilds)
        app.router.add_get(API + "/oauth2/applications/@me", self._application)
        app.router.add_get(API + "/guilds/{guild}/soundboard-sounds", self._sounds)
        app.router.add_get(API + "/guilds/{guild}/members/{user}", self._member)
        app.router.add_patch(API + "/guilds/{guild}/voice-states/@me", self._edit_voice_state)
        app.router.add_post(API + "/channels/{channel}/messages", self._post_message)
        app.router.add_post(API + "/channels/{channel}/send-soundboard-sound", self._send_sound)
        return app

    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            needs_token = request.path.startswith(API) and "token" not in request.match_info
            if needs_token and request.headers.get("Authorization") != f"Bot {self._world.token}":
                raise ApiError(401, 0, "401: Unauthorized")
            return await (self.limits.apply(request, handler) if needs_token else handler(request))
        except ApiError as error:
            self.refusals.append(str(error))
            self._interactions.note_refusal(request, error)
            return reply({"code": error.code, "message": str(error)}, error.status)
        finally:
            self._world.changes.notify()

    async def _user(self, request: web.Request) -> web.Response:
        return reply(self._world.guilds[0].me.user_payload())

    async def _guilds(self, request: web.Request) -> web.Response:
        return reply(
            [
                {"id": str(guild.id), "name": guild.name, "permissions": str(guild.roles[0].permissions)}
                for guild in self._world.guilds
            ]
        )

    async def _application(self, request: web.Request) -> web.Response:
        world = self._world
        about = {"id": str(world.bot_id), "name": world.bot_name, "description": "", "icon": None, "flags": 0}
        access = {"bot_public": True, "bot_require_code_grant": False, "verify_key": ""}
        return reply(about | access | {"owner": Account("Owner", world.guilds[0]).user_payload()})

    async def _sounds(self, request: web.Request) -> web.Response:
        guild = self._guild(request)
        return reply({"items": [guild.sound_payload(name) for name in guild.sounds]})

    async def _member(self, request: web.Request) -> web.Response:
        for account in self._guild(request).accounts:
            if str(account.id) == request.match_info["user"]:
                return reply(account.member_payload())
        raise ApiError(404, 10007, "Unknown Member")

    async def _edit_voice_state(self, request: web.Request) -> web.Response:
        me, body = self._guild(request).me, await request.json()
        if me.channel is None or str(body.get("channel_id")) != str(me.channel.id):
            raise ApiError(404, 10065, "Unknown Voice State")
        require(me.channel.type is ChannelType.stage_voice, "not a stage channel")
        allowed = me.channel.permissions_of(me)
        permitted(body.get("suppress", True) or allowed.mute_members)
        permitted(not body.get("request_to_speak_timestamp") or allowed.request_to_speak)
        me.suppressed = body.get("suppress", me.suppressed)
        me.asked_to_speak = body.get("request_to_speak_timestamp")
        me.publish_voice_state()
        return web.Response(status=204)

    async def _post_message(self, request: web.Request) -> web.Response:
        channel = self._channel(request)
        body, files = await read_body(request)
        allowed = channel.permissions_of(channel.guild.me)
        permitted(allowed.send_messages and (allowed.connect or channel.type is ChannelType.text))
        permitted((allowed.attach_files or not files) and (allowed.embed_links or not body.get("embeds")))
        self.messages.append(Message(channel).write(body, files))
        return reply(self.messages[-1].payload())

    async def _send_sound(self, request: web.Request) -> web.Response:
        channel, sound_id = self._channel(request), str((await request.json())["sound_id"])
        me = channel.guild.me
        allowed = channel.permissions_of(me)
        permitted(allowed.speak and allowed.use_soundboard)
        if me.channel is not channel or me.deafened or me.suppressed or me.server_muted:
            raise ApiError(400, 50168, "User must be in voice channel to send voice channel effect")
        names = [name for name, id_ in channel.guild.sounds.items() if str(id_) == sound_id]
        if not names:
            raise ApiError(404, 10097, "Unknown Sound")
        self.sounds_played += names
        return web.Response(status=204)

    def _guild(self, request: web.Request) -> Guild:
        if guild := self._world.guild(request.match_info["guild"]):
            return guild
        raise ApiError(404, 10004, "Unknown Guild")

    def _channel(self, request: web.Request) -> Channel:
        channel = self._world.channel(request.match_info["channel"])
        if channel is None:
            raise ApiError(404, 10003, "Unknown Channel")
        if not channel.permissions_of(channel.guild.me).view_channel:
            raise ApiError(403, 50001, "Missing Access")
        return channel
