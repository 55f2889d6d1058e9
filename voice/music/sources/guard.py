"""Decides which addresses a member's link may reach. Connections go only to what it returns."""

import socket
from collections.abc import Callable, Iterable, Sequence
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import TypeAlias

from yarl import URL

from voice.errors import InputError

Address: TypeAlias = IPv4Address | IPv6Address
Resolver: TypeAlias = Callable[[str], Sequence[str]]

_GLOBAL_UNICAST = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")
_NOT_PUBLIC = tuple(
    map(
        ip_network,
        (
            # Older Pythons take parts of these for global.
            "192.0.0.0/24",
            "192.88.99.0/24",
            "3fff::/20",
            # Teredo and 6to4, which tunnel to an IPv4 address within.
            "2001::/23",
            "2002::/16",
            # Azure serves its virtual machines' configuration from this public address.
            "168.63.129.16/32",
        ),
    )
)
_ISATAP = (0x0000_5EFE, 0x0200_5EFE)


def system_resolver(host: str) -> Sequence[str]:
    return [str(entry[4][0]) for entry in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]


def _unwrapped(address: Address) -> Address:
    if isinstance(address, IPv6Address) and (address.ipv4_mapped or address in _NAT64):
        return IPv4Address(int(address) & 0xFFFF_FFFF)
    return address


def is_public(address: Address) -> bool:
    address = _unwrapped(address)
    if isinstance(address, IPv6Address) and (
        address not in _GLOBAL_UNICAST or (int(address) >> 32) & 0xFFFF_FFFF in _ISATAP
    ):
        return False
    return address.is_global and not address.is_multicast and not any(address in net for net in _NOT_PUBLIC)


def is_own(address: Address) -> bool:
    """A host's own public address reaches its services from behind its firewall. This sends no packet."""
    family = socket.AF_INET if address.version == 4 else socket.AF_INET6
    try:
        with socket.socket(family, socket.SOCK_DGRAM) as probe:
            probe.connect((str(address), 9))
            return ip_address(probe.getsockname()[0]) == address
    except OSError:
        return False


def parse_link(link: str, base: URL | None = None) -> URL:
    try:
        url = base.join(URL(link, encoded=link.isascii() and " " not in link)) if base else URL(link)
        usable = url.scheme in ("http", "https") and url.raw_host and url.port
    except ValueError:
        usable = False
    if not usable:
        raise InputError("Only http and https links can be played.")
    if url.user or url.password:
        raise InputError("A link may not hold a user name or password.")
    return url


class Guard:
    def __init__(self, allowed: Iterable[str] = (), resolve: Resolver = system_resolver) -> None:
        self._allowed = tuple(map(ip_network, allowed))
        self._resolve = resolve

    def addresses(self, url: URL) -> list[str]:
        """Resolve a link's host, once. One bad address among good ones refuses them all. It blocks."""
        try:
            addresses = [ip_address(each) for each in self._resolve(url.raw_host or "")]
        except (OSError, ValueError):
            addresses = []
        if not addresses:
            raise InputError("That link's server could not be found.")
        if not all(map(self._permits, addresses)):
            raise InputError("That link leads to a private address, which the operator has not allowed.")
        return list(dict.fromkeys(map(str, addresses)))

    def _permits(self, address: Address) -> bool:
        address = _unwrapped(address)
        return any(address in net for net in self._allowed) or (is_public(address) and not is_own(address))
