"""The command-line options that the measuring scripts share."""

import argparse
from pathlib import Path

from tools.bench.environment import CHECKOUT

WORK = CHECKOUT / "build" / "bench"


def path(text: str) -> Path:
    """Timed commands run in folders of their own, so no path may be relative."""
    return Path(text).resolve()


def words(text: str) -> list[str]:
    return text.split(",")


def parser(description: str | None, parts: list[str]) -> argparse.ArgumentParser:
    def some_parts(text: str) -> list[str]:
        if unknown := set(words(text)) - set(parts):
            raise argparse.ArgumentTypeError(f"{min(unknown)} is not one of {', '.join(parts)}")
        return words(text)

    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("--work", type=path, default=WORK, metavar="DIR", help="where wheels and caches go (default: build/bench)")
    add("--only", type=some_parts, default=parts, metavar="PART[,PART]", help=f"some of {', '.join(parts)}")
    add("--wheels", type=words, default=["*"], metavar="PATTERN", help="projects to use, as 'numpy,py*'")
    return parser
