"""The API's answers and refusals."""

import json
from collections.abc import Iterable

from aiohttp import web

from sunwash.errors import suggest

# A judgement: a smaller reply takes a packet or two anyway.
_WORTH_COMPRESSING_BYTES = 2000
# In characters, so that an error does not repeat a long input.
_LONGEST_NAME_QUOTED = 80


class Problem(Exception):
    """An error for the client, which goes out as {"error": ...}. The text names the cause and what to do."""

    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


def unknown_name(what: str, name: str, known: Iterable[str]) -> str:
    """A sentence that there is no `what` of this name, with a suggestion from the known names."""
    name = name[:_LONGEST_NAME_QUOTED]
    return f"there is no {what} {name!r}. {suggest(name, known)}"


def encode(document: object) -> bytes:
    """Compact JSON. Raises `ValueError` for NaN or infinity."""
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()


def reply(document: object, status: int = 200) -> web.Response:
    """A JSON response, compressed if it is large. A document of bytes is JSON already."""
    body = document if isinstance(document, bytes) else encode(document)
    response = web.Response(body=body, status=status, content_type="application/json")
    if len(body) > _WORTH_COMPRESSING_BYTES:
        response.enable_compression()
    return response


async def json_object(request: web.Request) -> dict[str, object]:
    """The request's body. Raises `Problem` unless it is a JSON object."""
    try:
        document = json.loads(await request.read())
        encode(document)  # NaN is no JSON
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise Problem(400, "the body is not a JSON object.")
    return document
