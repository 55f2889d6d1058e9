"""Finds the time zone of a city, country or zone, as people name them."""

import re
import unicodedata
from collections import defaultdict
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo

from voice.errors import InputError

# The zone database names one city a zone. These are other names in common use, and the countries
# whose several zones nearly everyone treats as one.
_ALSO = {
    "America/New_York": "eastern, est, edt, east coast, nyc, new york city, boston, washington, "
    "washington dc, dc, miami, atlanta, philadelphia, orlando, florida, ohio, virginia, new jersey",
    "America/Chicago": "central, cst, cdt, dallas, houston, austin, texas, minneapolis, new orleans, "
    "nashville, illinois",
    "America/Denver": "mountain, mst, mdt, colorado, utah, salt lake city",
    "America/Phoenix": "arizona",
    "America/Los_Angeles": "pacific, pst, pdt, west coast, la, california, san francisco, san diego, "
    "seattle, portland, oregon, las vegas, vegas",
    "America/Toronto": "ottawa, quebec, ontario",
    "America/Edmonton": "calgary",
    "America/Sao_Paulo": "rio, rio de janeiro, brasilia",
    "America/Argentina/Buenos_Aires": "argentina",
    "America/Santiago": "chile",
    "Europe/London": "uk, united kingdom, britain, great britain, england, scotland, wales, bst, "
    "manchester, edinburgh, glasgow, liverpool",
    "Europe/Berlin": "germany, munich, hamburg, frankfurt, cologne, central european, cest",
    "Europe/Madrid": "spain, barcelona",
    "Europe/Lisbon": "portugal, porto",
    "Europe/Rome": "milan, venice, florence, naples",
    "Europe/Zurich": "geneva, bern",
    "Europe/Amsterdam": "holland",
    "Europe/Kyiv": "ukraine",
    "Europe/Moscow": "st petersburg, saint petersburg",
    "Africa/Johannesburg": "cape town",
    "Asia/Dubai": "uae, abu dhabi",
    "Asia/Kolkata": "delhi, new delhi, mumbai, bangalore, bengaluru, chennai, hyderabad",
    "Asia/Karachi": "islamabad, lahore",
    "Asia/Shanghai": "china, beijing, shenzhen, guangzhou",
    "Asia/Ho_Chi_Minh": "hanoi, ho chi minh city",
    "Asia/Kuala_Lumpur": "malaysia",
    "Asia/Seoul": "korea, south korea",
    "Asia/Tokyo": "osaka, kyoto, jst",
    "Pacific/Auckland": "new zealand, wellington",
    "UTC": "gmt",
}


def find_zone(place: str) -> ZoneInfo:
    """Look up "Tokyo", "Japan", "Paris, France", "Pacific time" or "Asia/Tokyo"."""
    for key in _readings(place):
        zones = _index().get(key, ())
        if len(zones) == 1:
            return ZoneInfo(zones[0])
        if zones:
            raise InputError("That country has several time zones. Ask me about a city there.")
    raise InputError(f"I don't know the time zone of {place}.")


def _readings(place: str) -> list[str]:
    key = re.sub(r"^the | (standard |daylight )?time( zone)?$", "", _fold(place))
    words = key.split()
    # "Paris, France" is Paris, but "Paris, Texas" is not: the wider place must agree or decide.
    for cut in range(1, len(words)):
        city, region = " ".join(words[:cut]), " ".join(words[cut:])
        if region_zones := _index().get(region):
            if set(_index().get(city, ())) & set(region_zones):
                return [key, city]
            if city in _index():
                return [key, region]
    return [key]


def _fold(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return " ".join(re.findall(r"[a-z0-9+]+", plain.replace(".", "").replace("&", " and ")))


def _rows(name: str) -> list[list[str]]:
    lines = files("tzdata").joinpath(name).read_text(encoding="utf-8").splitlines()
    return [line.split("\t") for line in lines if line and not line.startswith("#")]


@cache
def _index() -> dict[str, list[str]]:
    # Three small files from tzdata; zoneinfo.available_timezones() would open hundreds.
    index: dict[str, list[str]] = {}
    for (zone,) in _rows("zones"):
        # Etc/GMT+5 is five hours *behind* Greenwich, which nobody who says it means.
        if not zone.startswith("Etc/"):
            index[_fold(zone)] = index[_fold(zone.rpartition("/")[2])] = [zone]
    by_country = defaultdict(list)
    for code, _, zone, *_ in _rows("zoneinfo/zone.tab"):
        by_country[code].append(zone)
    index |= {_fold(country): by_country[code] for code, country in _rows("zoneinfo/iso3166.tab")}
    index |= dict.fromkeys(("us", "usa", "america"), by_country["US"])
    index |= {name: [zone] for zone, names in _ALSO.items() for name in names.split(", ")}
    return index
