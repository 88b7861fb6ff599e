"""A loopback stand-in for Open-Meteo."""

import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

UNITS = {"precipitation": "mm", "precipitation_probability": "%", "global_tilted_irradiance": "W/m²"}


def hourly_reply(first_s, **series):
    hours = len(next(iter(series.values())))
    return {
        "utc_offset_seconds": 0,
        "hourly_units": {"time": "unixtime"} | {name: UNITS.get(name, "μg/m³") for name in series},
        "hourly": {"time": [first_s + 3600 * hour for hour in range(hours)], **series},
    }


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        service = address.path.removeprefix("/v1/")
        self.server.queries[service] = dict(parse_qsl(address.query))
        reply = self.server.replies.get(service, (404, b""))
        if reply == "silence":
            self.server.closing.wait()
        elif reply == "not HTTP":
            self.wfile.write(f"what is {self.path}?\r\n\r\n".encode())
        else:
            status, body = reply if isinstance(reply, tuple) else (200, reply)
            self.send_response(status)
            self.send_header("Location", "/v1/moved")
            self.end_headers()
            with contextlib.suppress(ConnectionError):
                self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serve_open_meteo():
    """Set `replies` by service, to a body or a (status, body). `queries` holds the last request to each."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.replies, server.queries, server.closing = {}, {}, threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
            thread.join()
