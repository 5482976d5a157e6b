"""Run `wheel2 conformance` from a checkout, with the same options."""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
    from wheel2._cli import main

    sys.exit(main(["conformance", *sys.argv[1:]]))
