import ssl
from ipaddress import ip_address

import pytest

from bot.standin.certificate import self_signed
from tests.music.support import Server, encoded, online, played, redirect, tones
from voice.errors import InputError
from voice.music.songs import Song
from voice.music.sources import client, guard
from voice.music.sources.guard import is_own, is_public

WAV = encoded(tones(0.5))
# These are only classified. No test connects anywhere but to its own servers.
NOT_PUBLIC = """0.0.0.0 127.8.8.8 10.1.2.3 172.16.0.9 192.168.1.1 169.254.7.7 100.64.0.1 192.0.0.9 198.18.0.1
    224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 fe80::1 fe80::1%lo fc00::1 fec0::1 ff0e::1 ::ffff:127.0.0.1
    ::ffff:10.0.0.1 ::127.0.0.1 ::ffff:0:10.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::1 2002:7f00:1:: 2001::1
    2600::5efe:10.0.0.1""".split()


def test_only_global_unicast_addresses_are_public_however_they_are_wrapped():
    assert [address for address in NOT_PUBLIC if is_public(ip_address(address))] == []
    for address in ("93.184.216.34", "2600::1", "::ffff:93.184.216.34", "64:ff9b::93.184.216.34"):
        assert is_public(ip_address(address))


async def test_the_hosts_own_address_is_refused_even_if_it_is_public(server, monkeypatch):
    monkeypatch.setattr(guard, "is_public", lambda address: True)
    assert is_own(ip_address("127.0.0.1"))
    with pytest.raises(InputError, match="private address"):
        await played(online(allowed=()), server.url)
    assert server.connections == 0


async def test_nothing_private_is_allowed_by_default(private):
    with pytest.raises(InputError, match="private address"):
        await online(allowed=()).find(private.url)


@pytest.mark.parametrize(
    "answer",
    [["127.0.0.2"], ["::ffff:127.0.0.2"], ["127.0.0.1", "127.0.0.2"]],
    ids=["plain", "mapped", "mixed"],
)
async def test_a_name_is_judged_by_all_that_it_resolves_to(private, answer):
    with pytest.raises(InputError, match="private address"):
        await played(online({"radio.test": lambda: answer}), f"http://radio.test:{private.port}/a.wav")


async def test_a_name_that_changes_its_address_after_the_check_gains_nothing(private):
    answers = iter([["127.0.0.1"], ["127.0.0.2"]])
    with pytest.raises(InputError, match="private address"):
        await played(online({"radio.test": answers.__next__}), f"http://radio.test:{private.port}/a.wav")


async def test_the_connection_goes_to_the_checked_address_and_not_through_a_proxy(
    server, private, monkeypatch
):
    for name in ("http_proxy", "HTTP_PROXY", "all_proxy"):
        monkeypatch.setenv(name, private.url)
    server.routes = {"/old": redirect("new%2Fa.wav?sig=a%2Bb"), "/new%2Fa.wav?sig=a%2Bb": WAV}
    assert (
        len(await played(online({"radio.test": "127.0.0.1"}), f"<http://radio.test:{server.port}/old>"))
        == 24_000
    )
    assert server.requests[-1][1]["Host"] == f"radio.test:{server.port}"


async def test_every_redirect_and_playlist_entry_is_checked(server, private, tmp_path):
    (tmp_path / "secret.wav").write_bytes(WAV)
    server.routes = {
        "/twice": redirect("/once"),
        "/once": redirect(f"{private.url}/a.wav"),
        "/file": redirect((tmp_path / "secret.wav").as_uri()),
        "/loop": redirect("/loop"),
        "/a.m3u": f"#EXTM3U\n{private.url}/a.wav\n".encode(),
        "/a.pls": f"[playlist]\r\nFile1={private.url}/a.wav\r\n".encode(),
    }
    refusals = {
        "twice": "private",
        "file": "Only http",
        "loop": "too many",
        "a.m3u": "private",
        "a.pls": "private",
    }
    for path, message in refusals.items():
        with pytest.raises(InputError, match=message):
            await played(online(), f"{server.url}/{path}")


async def test_other_schemes_and_credentials_are_refused(server, tmp_path):
    where = f"127.0.0.1:{server.port}"
    links = (
        tmp_path.as_uri(),
        f"ftp://{where}/",
        f"tcp://{where}",
        f"http://me:pw@{where}/",
        "http://",
        "http://[",
    )
    for link in links:
        with pytest.raises(InputError, match=r"Only http|password"):
            await online().find(link)
    assert server.connections == 0


async def test_formats_that_name_other_files_are_not_opened(server, private, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "secret.wav").write_bytes(WAV)
    hls = f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{private.url}/a.aac\n#EXT-X-ENDLIST\n".encode()
    server.routes = {
        "/hls": hls,
        "/nested": f"{server.url}/hls".encode(),
        "/concat": b"ffconcat version 1.0\nfile secret.wav\n",
    }
    for path in server.routes:
        with pytest.raises(InputError, match=r"not supported|not audio"):
            await played(online(), server.url + path)


async def test_https_checks_the_certificate_against_the_name(tmp_path, monkeypatch):
    context = self_signed(certificate := tmp_path / "ca.pem")
    monkeypatch.setattr(client, "_tls", lambda: ssl.create_default_context(cafile=certificate))
    secure = Server("127.0.0.1")
    secure.socket = context.wrap_socket(secure.socket, server_side=True)
    with secure:
        secure.routes["/a.wav"] = WAV
        assert len(await played(online(), f"https://127.0.0.1:{secure.port}/a.wav")) == 24_000
        with pytest.raises(InputError, match="certificate"):
            await played(online({"radio.test": "127.0.0.1"}), f"https://radio.test:{secure.port}/a.wav")


def bandcamp_page(audio):
    """What yt-dlp's Bandcamp extractor reads."""
    track = f'{{"id": 1, "title": "Blue Morning", "duration": 0.5, "file": {{"mp3-128": "{audio}"}}}}'
    album = f'{{"artist": "Mara Lind", "trackinfo": [{track}], "current": {{}}}}'
    embed = '{"artist": "Mara Lind"}'
    return f"<script data-tralbum='{album}' data-embed='{embed}'></script>".encode()


@pytest.fixture
def bandcamp(server, monkeypatch):
    """Its pages have no port, so port 80 of the checked address is led to our server."""
    connect = guard.socket.create_connection

    def to_server(address, timeout):
        assert address[0] == "127.0.0.1"
        return connect((address[0], server.port), timeout)

    monkeypatch.setattr(guard.socket, "create_connection", to_server)
    return online({"mara.bandcamp.com": "127.0.0.1"}, youtube=True)


PAGE = "http://mara.bandcamp.com/track/blue-morning"


async def test_yt_dlp_turns_a_page_into_audio(server, bandcamp):
    server.routes = {"/track/blue-morning": bandcamp_page(f"{server.url}/a"), "/a": WAV}
    assert [song.name for song in await bandcamp.find(PAGE)] == ["Blue Morning by Mara Lind"]
    assert len(await played(bandcamp, PAGE)) == 24_000


async def test_neither_what_yt_dlp_fetches_nor_what_it_returns_gets_round_the_guard(
    server, private, bandcamp
):
    for page in (redirect(private.url), bandcamp_page(f"{private.url}/a")):
        server.routes["/track/blue-morning"] = page
        with pytest.raises(InputError, match="private address"):
            await played(bandcamp, PAGE)
    with pytest.raises(InputError, match="would not hand it over"):
        await anext(bandcamp.stream(Song.of("page", private.url, "A page of another site")))


async def test_a_search_by_yt_dlp_goes_through_the_guard(private):
    with pytest.raises(InputError, match="private address"):
        await online({"www.youtube.com": "127.0.0.2"}, youtube=True).find("blue morning")


async def test_such_a_page_names_the_setting_when_yt_dlp_is_off():
    with pytest.raises(InputError, match=r"music\.youtube"):
        await online({"mara.bandcamp.com": "127.0.0.1"}).find(PAGE)
