"""Read-only connections that come back after the server does."""

import asyncio
from contextlib import suppress
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.rows import dict_row

Row = dict[str, Any]

# Without these, a server that has vanished would hold every page until TCP gave up.
DEFAULTS = {"connect_timeout": "3", "tcp_user_timeout": "10000", "keepalives_idle": "5", "keepalives_interval": "2",
            "fallback_application_name": "surge-map"}

# For one transaction, so that they hold behind a pooler and are left on none of its connections.
# The role's search_path stays, since its row-level security policies may need it.
SETTINGS = """
SELECT pg_catalog.set_config(name, value, true)
FROM (VALUES ('statement_timeout', '30s'), ('TimeZone', 'UTC'), ('DateStyle', 'ISO'),
             ('client_min_messages', 'warning')) AS settings (name, value)"""


class Connection:
    """Runs one query at a time."""

    def __init__(self, dsn: str) -> None:
        self._dsn = make_conninfo("", **{**DEFAULTS, **conninfo_to_dict(dsn), "client_encoding": "UTF8"})
        self._connection: psycopg.AsyncConnection[Row] | None = None
        self._turn = asyncio.Lock()

    async def query(self, sql: str, **values: Any) -> list[Row]:
        async with self._turn:
            if self._connection is None or self._connection.closed:
                self._connection = await psycopg.AsyncConnection.connect(
                    self._dsn, autocommit=True, prepare_threshold=None, row_factory=dict_row)
                await self._connection.set_read_only(True)
            async with self._connection.transaction():
                await self._connection.execute(SETTINGS)
                return await (await self._connection.execute(sql, values)).fetchall()

    async def close(self) -> None:
        if self._connection is not None:
            if self._turn.locked():
                with suppress(psycopg.Error):
                    self._connection.cancel()
            await self._connection.close()
