"""How long the live map's server takes over what a new page asks for."""

import http.client
import json
import subprocess
import time
from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

from .report import BenchError, Table
from .server import Server, milliseconds

ROWS = 1000000


def viewer(server: Server) -> None:
    """the live map's first drawing of a million rows"""
    server.extract('drawn', f'SELECT * FROM stream WHERE id <= {ROWS}')
    server.watch('drawn', timedelta(days=100))
    seconds = {}
    with subprocess.Popen(['surge-map', '--port=0'], stdout=subprocess.PIPE, text=True) as process:
        try:
            announcement = process.stdout.readline() if process.stdout else ''
            if 'http://' not in announcement:
                raise BenchError('surge-map did not start')
            page = http.client.HTTPConnection(urlsplit(announcement.split()[-1]).netloc)

            def ask(what: str, more: str = '') -> Any:
                started = time.perf_counter()
                page.request('GET', f'/api/{what}?monitor=drawn{more}')
                answer = json.load(page.getresponse())
                seconds[what] = time.perf_counter() - started
                return answer

            ask('monitors')
            ask('regions')
            cells = ask('density', '&box=' + ','.join(map(str, ask('extent'))))['cells']
        finally:
            process.terminate()
    server.execute('DROP TABLE drawn CASCADE')
    if sum(weight for _, _, weight in cells) < 0.95 * ROWS:
        raise BenchError('the density layer lacks rows')
    server.report.show(Table('viewer', 'A new page on a million current rows', ['Request', 'ms'],
                             [[what, milliseconds(taken)] for what, taken in seconds.items()]))
    server.report.at_most('The live map of a million rows: first drawing', sum(seconds.values()), 2, ' s')
