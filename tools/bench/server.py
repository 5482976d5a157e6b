"""A loopback HTTP server that honours range requests and keeps count."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def span(header: str, size: int) -> range | None:
    """Return the bytes that a Range header asks for, or None if it is to be ignored, as HTTP allows."""
    match = re.fullmatch(r"bytes=(?:(\d+)-(\d*)|-(\d+))", header)
    if not match:
        return None
    first, last, suffix = match.groups()
    if suffix:
        return range(max(size - int(suffix), 0), size)
    return range(int(first), min(int(last) + 1, size) if last else size)


@contextmanager
def serve(name: str, content: bytes) -> Iterator[tuple[str, list[int]]]:
    """Serve one file. Yield its URL, and a list that gains the size of each response's body."""
    bodies: list[int] = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            part = span(self.headers.get("Range", ""), len(content))
            headers = {"Accept-Ranges": "bytes"}
            if self.path != f"/{name}":
                status, body = 404, b""
            elif part is None:
                status, body = 200, content
            else:
                status, body = 206 if part else 416, content[part.start : part.stop]
                headers["Content-Range"] = f"bytes {f'{part.start}-{part.stop - 1}' if part else '*'}/{len(content)}"
            headers["Content-Length"] = str(len(body))
            if self.command == "HEAD":
                body = b""
            # All that was asked for counts, even if the client hangs up: how much got through by then is chance.
            bodies.append(len(body))
            with suppress(ConnectionError):
                self.send_response(status)
                for header in headers.items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(body)

        do_HEAD = do_GET

        def log_message(self, format: str, *args: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{name}", bodies
        finally:
            server.shutdown()
