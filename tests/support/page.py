"""The live page on a loopback port, a client for its API, and Chromium."""

import contextlib

import aiohttp
from playwright.async_api import async_playwright

from sunwash.site.outlets import PageSettings
from sunwash_dashboards.live.server import open_page
from sunwash_dashboards.live.settings import Listener
from sunwash_stream.site_stream import SiteStream
from tests.support.servers import free_port, program

TOKEN = "a-token-for-the-tests"
SITE = "api/sites/test"
CREW = f"{SITE}/zones/plant/crew"


class Clock:
    def __init__(self, now_s):
        self.now_s = now_s

    def __call__(self):
        return self.now_s


class Api:
    def __init__(self, session, url):
        self.session, self.url = session, url

    async def ask(self, method, path, **options):
        async with self.session.request(method, self.url + path, **options) as reply:
            await reply.read()
            return reply

    async def get(self, path, status=200, **options):
        reply = await self.ask("GET", path, **options)
        assert reply.status == status, await reply.text()
        return await reply.json()

    async def post(self, path, body, status=200, **options):
        reply = await self.ask("POST", path, json=body, **options)
        assert reply.status == status, await reply.text()
        return await reply.json()

    async def zone(self):
        return (await self.get(SITE))["zones"][0]


@contextlib.asynccontextmanager
async def client(url):
    async with aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar()) as session:
        yield Api(session, url)


def listener(token=None, **settings):
    return Listener(PageSettings(port=free_port(), **settings), token)


@contextlib.asynccontextmanager
async def served(*offline, clock, **settings):
    """The page of these `Offline` streams."""
    streams = {each.site.id: SiteStream(each.processor, clock, notifies=False) for each in offline}
    async with open_page(streams, listener(**settings)) as url, client(url) as api:
        yield api


@contextlib.asynccontextmanager
async def browsing(url, **options):
    """A page whose `errors` are those of its console and its scripts, and its requests to anywhere else."""
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program("chromium"))
        page = await browser.new_page(**options)
        page.errors = []
        page.on("console", lambda line: line.type in ("error", "warning") and page.errors.append(line.text))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("request", lambda request: request.url.startswith(url) or page.errors.append(request.url))
        await page.goto(url)
        try:
            yield page
        finally:
            await browser.close()
