"""A running surge-map, a browser to look at it with, and the throwaway server behind them."""

import json
import os
import shutil
import signal
import subprocess
import time
import unittest
import urllib.error
import urllib.request
from pathlib import Path
from urllib.parse import urlencode

import psycopg

PATIENCE = 60

# No proxy that the environment names is to be asked for a local address.
opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def sql(*statements):
    """Returns the rows of the last statement."""
    with psycopg.connect(autocommit=True) as connection:
        for statement in statements:
            cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def until(condition):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"still {value!r} after {PATIENCE} seconds")
        time.sleep(0.03)
    return value


def await_live():
    until(lambda: sql("SELECT bool_and(state = 'live') FROM surge.monitors")[0][0])


def pg_ctl(*arguments):
    data = Path(os.environ["PGDATA"])
    subprocess.run(["pg_ctl", "--wait", "--silent", "--log", os.environ["SURGE_LOG"] + ".log", *arguments], check=True,
                   cwd=data, **({"user": data.stat().st_uid} if os.geteuid() == 0 else {}))


class Viewer:
    """The installed command, or another that prints a URL in the same way."""

    def __init__(self, *arguments, command=("surge-map", "--port=0"), **options):
        self.process = subprocess.Popen([*command, *arguments], stdout=subprocess.PIPE, text=True, **options)
        self.url = next(line for line in self.process.stdout if "http://" in line).split()[-1]

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        self.process.stdout.close()
        return self.process.wait(PATIENCE)

    def get(self, path, headers=None, **query):
        """Returns the status, and the body as JSON."""
        request = urllib.request.Request(f"{self.url.split('?')[0]}{path}?{urlencode(query)}", headers=headers or {})
        try:
            response = opener.open(request, timeout=PATIENCE)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            return response.status, json.load(response)


def start_browser():
    try:
        from selenium import webdriver
        from selenium.webdriver.chrome.service import Service
    except ImportError:
        raise unittest.SkipTest("needs python3-selenium") from None
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        raise unittest.SkipTest("needs chromium and chromedriver")

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking",
                 "disable-component-update", "disable-sync", "no-proxy-server", "window-size=1200,800",
                 "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", *["no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE", "performance": "INFO"})
    return webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)


def drop_everything():
    sql("SET client_min_messages = warning", "DROP SCHEMA public CASCADE", "CREATE SCHEMA public",
        "GRANT USAGE ON SCHEMA public TO PUBLIC")
