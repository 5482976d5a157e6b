"""`wheel2 serve` offers a folder of wheels to pip and uv, and rebuilds the zips of converted ones on demand."""

import logging
from argparse import ArgumentTypeError, Namespace

from .._jobs.publish.serve import DEFAULT_CACHE_SIZE, make_app, require_extra
from .._remote import is_url
from .console import Console
from .options import Parser, byte_count

EXAMPLES = """
wheel2 serve mirror/            # then give pip http://127.0.0.1:8000/simple/ as --index-url
wheel2 serve mirror/ --host 0.0.0.0 --port 8080 --cache /var/cache/wheel2 --cache-size 200G
"""

_HIGHEST_PORT = 65535


def configure(parser: Parser) -> None:
    parser.add_argument("directory", metavar="DIR", help="a folder with wheels and sdists at any depth")
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: 127.0.0.1)")
    about = "the port to listen on, or 0 for any free one (default: 8000)"
    parser.add_argument("--port", metavar="N", type=_port, default=8000, help=about)
    parser.add_argument("--cache", metavar="FOLDER", help="keep rebuilt zips here (default: in the user's cache)")
    about = "keep at most this many bytes of zips, or with 0 none (default: 10G)"
    parser.add_argument("--cache-size", metavar="SIZE", type=byte_count, default=DEFAULT_CACHE_SIZE, help=about)
    parser.add_argument("-v", "--verbose", action="store_true", help="log each request and each rebuild")
    parser.add_common(json=False, urls=False)


def run(args: Namespace, console: Console) -> int:
    if is_url(args.directory):
        args.usage_error("DIR is a local folder, not a URL")
    if args.quiet and args.verbose:
        args.usage_error("--quiet and --verbose cannot go together")
    console.begin("serve", args.directory)
    require_extra("uvicorn")
    app = make_app(args.directory, cache=args.cache, cache_size=args.cache_size, jobs=args.jobs, limits=args.limits)

    from .._jobs.publish.serve import server  # Only now, since it needs the extra.

    logging.basicConfig(format="%(asctime)s %(message)s", level=logging.ERROR if args.quiet else logging.WARNING)
    if args.verbose:
        logging.getLogger("wheel2.serve").setLevel(logging.INFO)
    with server.listen(args.host, args.port) as listener:
        console.status(f"{console.subject}: serving at {server.url_of(listener)}/simple/")
        server.run(app, listener, log_requests=args.verbose)
    return 0


def _port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) <= _HIGHEST_PORT):
        raise ArgumentTypeError(f"expected a port from 0 to {_HIGHEST_PORT}, not {text!r}")
    return int(text)
