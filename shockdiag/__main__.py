"""``python -m shockdiag``."""

import sys

from shockdiag.cli import main

if __name__ == "__main__":
    sys.exit(main())
