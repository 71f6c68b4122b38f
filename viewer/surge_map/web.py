"""The HTTP side: the page's files, JSON for it, and GeoJSON for other programs."""

import ipaddress
import json
import math
import re
from dataclasses import dataclass
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, Awaitable, Callable

import psycopg
from aiohttp import web

from .geometry import Box
from .views import Choice, NoSuchMonitor, Views

PAGE = Path(__file__).parent / "page"
OPENSTREETMAP = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


@dataclass(frozen=True)
class Settings:
    host: str = "127.0.0.1"
    port: int | None = None
    allowed_hosts: tuple[str, ...] = ()
    tiles: str | None = None
    leaflet: Path = Path("/usr/share/javascript/leaflet")


class BadRequest(Exception):
    pass


def tiles_origin(tiles: str) -> str | None:
    """Where a template's tiles come from, as a content security policy names it."""
    match = re.fullmatch(r"(https?://)(\{s\}\.)?([\w.-]+(:\d+)?)/\S*\{z\}\S*", tiles)
    return f"{match[1]}{'*.' if match[2] else ''}{match[3]}" if match else None


def _is_our_host(header: str, settings: Settings) -> bool:
    """Another site can point a name of its own at this address, but it cannot pass for an address."""
    name = re.sub(r":\d+$", "", header).strip("[]").lower()
    try:
        return ipaddress.ip_address(name).is_loopback or settings.host not in ("127.0.0.1", "::1", "localhost")
    except ValueError:
        return name in ("localhost", settings.host.lower(), *map(str.lower, settings.allowed_hosts))


def _json(value: Any, status: int = 200, content_type: str = "application/json") -> web.Response:
    return web.Response(text=json.dumps(value, default=datetime.isoformat, separators=(",", ":")), status=status,
                        content_type=content_type)


def _choice(request: web.Request) -> Choice:
    query = request.query
    if "monitor" not in query:
        raise BadRequest("Name a monitor, as in ?monitor=rides.")
    try:
        at = datetime.fromisoformat(query["at"]) if "at" in query else None
    except ValueError:
        raise BadRequest("Write the time as in at=2024-01-31T23:59:00Z.") from None
    return Choice(query["monitor"], query.get("key"), at and at.replace(tzinfo=at.tzinfo or timezone.utc))


def _view(request: web.Request) -> Box:
    try:
        view = Box(*map(float, request.query.get("box", "").split(",")))
        if all(map(math.isfinite, view)) and view.west < view.east and view.south < view.north:
            return view
    except (TypeError, ValueError):
        pass
    raise BadRequest("Write the box as in box=west,south,east,north.")


async def _answer_or_explain(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except BadRequest as error:
        return _json({"error": str(error)}, 400)
    except NoSuchMonitor as error:
        return _json({"error": str(error)}, 404)
    except psycopg.OperationalError as error:
        # The text of a failed connection names hosts and roles, which are not for every visitor.
        return _json({"error": error.diag.message_primary or "the database cannot be reached"}, 503)
    except psycopg.Error as error:
        return _json({"error": error.diag.message_primary or str(error)}, 400)


def make_application(views: Views, settings: Settings) -> web.Application:
    tiles = settings.tiles or OPENSTREETMAP
    headers = {
        "Content-Security-Policy": f"default-src 'self'; img-src 'self' data: {tiles_origin(tiles)}; base-uri 'none'",
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "strict-origin",
        "Cache-Control": "no-cache",
    }

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if _is_our_host(request.headers.get("Host", ""), settings):
            response = await _answer_or_explain(request, handler)
        else:
            response = _json({"error": "This server does not go by that name.  Give it with --allow-host."}, 421)
        response.headers.update(headers)
        return response

    def file(path: Path) -> Handler:
        async def send(request: web.Request) -> web.StreamResponse:
            return web.FileResponse(path)
        return send

    def answer(ask: Callable[[web.Request], Awaitable[Any]]) -> Handler:
        async def send(request: web.Request) -> web.StreamResponse:
            return _json(await ask(request))
        return send

    async def base_map(request: web.Request) -> dict[str, Any]:
        return {"url": tiles, "on": settings.tiles is not None,
                "credit": "" if settings.tiles else "© OpenStreetMap contributors"}

    async def regions(request: web.Request) -> list[dict[str, Any]]:
        return [{name: value for name, value in row.items() if name != "feature"}
                for row in await views.regions(_choice(request))]

    async def geojson(request: web.Request) -> web.StreamResponse:
        features = [row["feature"] | {"properties": row["feature"]["properties"] | {"key": row["key"]}}
                    if "key" in row else row["feature"] for row in await views.regions(_choice(request))]
        return _json({"type": "FeatureCollection", "features": features}, content_type="application/geo+json")

    application = web.Application(middlewares=[guard])
    application.add_routes([
        web.get("/", file(PAGE / "index.html")),
        *(web.get(f"/{path.name}", file(path)) for path in PAGE.iterdir()),
        *(web.get(f"/{name}", file(settings.leaflet / name)) for name in ("leaflet.js", "leaflet.css")),
        web.get("/regions.geojson", geojson),
        web.get("/api/base-map", answer(base_map)),
        web.get("/api/monitors", answer(lambda request: views.monitors())),
        web.get("/api/regions", answer(regions)),
        web.get("/api/clock", answer(lambda request: views.clock(_choice(request)))),
        web.get("/api/keys", answer(lambda request: views.keys(_choice(request)))),
        web.get("/api/bursts", answer(lambda request: views.bursts(_choice(request)))),
        web.get("/api/extent", answer(lambda request: views.extent(_choice(request)))),
        web.get("/api/density", answer(lambda request: views.density(_choice(request), _view(request)))),
    ])
    return application
