import io
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from wheel2._cli import main
from wheel2.codec._blocks import Compression

settings.register_profile(
    "repeatable", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("repeatable")


class Run(NamedTuple):
    status: int
    data: bytes
    err: str

    @property
    def out(self):
        return self.data.decode()


@pytest.fixture
def cli(capsysbinary, monkeypatch, tmp_path):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*args, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        status = main([str(arg) for arg in args])
        out, err = capsysbinary.readouterr()
        return Run(status, out, err.decode())

    return run


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes the writer cut blocks of 1,000 bytes, so that a small wheel has many."""
    usual = Compression.of
    monkeypatch.setattr(Compression, "of", lambda level: usual(level)._replace(block_size=1000))
