"""This package is the one judgement of what a wheel says of itself, by section 5 of `spec/zip.md`.

Every job that needs a sound wheel calls `judge`, and says for what `Purpose`. The checks are the same for all of them.
The purpose decides only which findings stop the job, and whether the slow checks, which can only warn, are worth it.
"""

from .checks import PARSED_FILES, Meaning, judge, judge_source, read_parsed_files
from .entry_points import Script
from .verdict import MISIDENTIFIED, Purpose

__all__ = [
    "MISIDENTIFIED",
    "PARSED_FILES",
    "Meaning",
    "Purpose",
    "Script",
    "judge",
    "judge_source",
    "read_parsed_files",
]
