"""The API's answers and refusals."""

import json
from collections.abc import Iterable

from aiohttp import web

from sunwash.errors import suggest

_WORTH_COMPRESSING_BYTES = 2000
_LONGEST_NAME_QUOTED = 80


class Problem(Exception):
    """Goes out as {"error": ...}. The text names the cause and the cure."""

    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


def unknown_name(what: str, name: str, known: Iterable[str]) -> str:
    name = name[:_LONGEST_NAME_QUOTED]
    return f"there is no {what} {name!r}. {suggest(name, known)}"


def encode(document: object) -> bytes:
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()


def reply(document: object, status: int = 200) -> web.Response:
    """Bytes are JSON already."""
    body = document if isinstance(document, bytes) else encode(document)
    response = web.Response(body=body, status=status, content_type="application/json")
    if len(body) > _WORTH_COMPRESSING_BYTES:
        response.enable_compression()
    return response


async def json_object(request: web.Request) -> dict[str, object]:
    try:
        document = json.loads(await request.read())
        encode(document)  # NaN is no JSON
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise Problem(400, "the body is not a JSON object.")
    return document
