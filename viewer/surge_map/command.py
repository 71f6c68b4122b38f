"""The command surge-map: its options, and serving until it is told to stop."""

import argparse
import asyncio
import os
import signal
import sys
from pathlib import Path
from typing import Sequence

import psycopg
from aiohttp import web

from .database import Row
from .views import Views
from .web import Settings, make_application, tiles_origin

USUAL_PORT = 8642


class CannotStart(Exception):
    pass


def _port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) < 65536):
        raise argparse.ArgumentTypeError(f'"{text}" is not a port from 0 to 65535')
    return int(text)


def _tiles(text: str) -> str:
    if tiles_origin(text) is None:
        raise argparse.ArgumentTypeError(f'"{text}" is not a URL such as https://tiles.example/{{z}}/{{x}}/{{y}}.png')
    return text


def parse(arguments: Sequence[str] | None = None) -> tuple[str, Settings]:
    parser = argparse.ArgumentParser(prog="surge-map", description="Show a database's monitors on a live map.")
    parser.add_argument("dsn", nargs="?", default="", help="a connection string or URL; PGHOST and the like also count")
    parser.add_argument("--port", type=_port, help=f"by default {USUAL_PORT}, or any if that is taken; 0 for any")
    parser.add_argument("--host", default=Settings.host,
                        help="the address to listen on; whoever reaches it sees all that the role may (%(default)s)")
    parser.add_argument("--allow-host", action="append", default=[], metavar="NAME",
                        help="a name that browsers may use for this server; may be repeated")
    parser.add_argument("--tiles", type=_tiles, metavar="URL", help="turn the base map on, with these tiles")
    parser.add_argument("--leaflet", type=Path, default=Settings.leaflet, metavar="FOLDER",
                        help="where leaflet.js is (%(default)s)")
    given = parser.parse_args(arguments)
    return given.dsn, Settings(given.host, given.port, tuple(given.allow_host), given.tiles, given.leaflet)


async def _check(views: Views, settings: Settings) -> None:
    if not (settings.leaflet / "leaflet.js").is_file():
        raise CannotStart(f"Leaflet is not in {settings.leaflet}.  Install libjs-leaflet, or give --leaflet.")
    try:
        await views.monitors()
    except (psycopg.errors.UndefinedTable, psycopg.errors.InvalidSchemaName):
        raise CannotStart("This database does not have surge.  Name another, or run CREATE EXTENSION surge.") from None
    except psycopg.errors.UndefinedColumn:
        raise CannotStart("This database has an older surge.  Run ALTER EXTENSION surge UPDATE.") from None


async def _listen(runner: web.AppRunner, settings: Settings) -> None:
    ports = [USUAL_PORT, 0] if settings.port is None else [settings.port]
    for port in ports:
        try:
            await web.TCPSite(runner, settings.host, port, shutdown_timeout=1).start()
            return
        except OSError as error:
            if port == ports[-1]:
                cause = os.strerror(error.errno) if error.errno > 0 else error.strerror
                raise CannotStart(f"Could not listen on {settings.host}, port {port}: {cause}.") from None


async def _serve(dsn: str, settings: Settings, bursts: Sequence[Row] | None, path: str) -> None:
    stop = asyncio.Event()
    for number in signal.SIGINT, signal.SIGTERM:
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    views = Views(dsn, bursts)
    runner = web.AppRunner(make_application(views, settings), access_log=None)
    await runner.setup()
    try:
        await _check(views, settings)
        await _listen(runner, settings)
        host, port = runner.addresses[0][:2]
        print(f"The map is at http://{f'[{host}]' if ':' in host else host}:{port}{path}\nCtrl-C stops it.", flush=True)
        await stop.wait()
    finally:
        await runner.cleanup()
        await views.close()


def serve(dsn: str, settings: Settings, bursts: Sequence[Row] | None = None, path: str = "/") -> int:
    """Run until Ctrl-C, and return the exit status.  "path" is the view to print the URL of."""
    try:
        asyncio.run(_serve(dsn, settings, bursts, path))
    except (CannotStart, psycopg.Error) as error:
        print(f"surge-map: {str(error).strip()}", file=sys.stderr)
        return 1
    return 0


def main() -> int:
    return serve(*parse())
