"""This fetches the `.metadata` file that an index keeps beside a zip wheel (PEP 658).

We have no index page to announce it, so asking is a guess, and whatever goes wrong only means that the wheel itself
gets read. That is also why it is not retried: if the server is down, the next request will find out.
"""

from __future__ import annotations

from contextlib import closing
from typing import TYPE_CHECKING

from .._errors import OperationError
from .._findings import Report
from .._model.judgement.claims import check_metadata
from .._model.text import HeaderFields
from .._support.input import StreamInput
from ..codec import Limits
from ..codec._header import split_filename
from .client import Client
from .download import Download

if TYPE_CHECKING:
    from . import Remote


def fetch(remote: Remote, limits: Limits) -> bytes | None:
    with closing(Client(remote, ".metadata")) as client:
        if not client.name.endswith(".whl"):
            return None
        try:
            with closing(Download(client, retry=False)) as download:
                if (client.size or 0) > limits.metadata_size:
                    return None
                data = StreamInput(download).read(0, limits.metadata_size + 1)
        except OperationError:
            return None
    return data if len(data) <= limits.metadata_size and _describes(data, client.name) else None


def _describes(data: bytes, filename: str) -> bool:
    """Some servers answer 200 to any path, with a login page, say, or with the wheel itself."""
    if not HeaderFields(data).get("Metadata-Version"):
        return False
    report = Report()
    if header := split_filename(filename):
        check_metadata(header, data, report)
    return all(finding.code == "text-encoding" for finding in report.findings)
