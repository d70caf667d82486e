"""`python -m relframe`."""

import sys

from relframe.cli import run

if __name__ == "__main__":
    sys.exit(run())
