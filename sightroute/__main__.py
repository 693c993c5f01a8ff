"""`python -m sightroute` is the `sightroute` command."""

import sys

from missions.cli import main

if __name__ == "__main__":
    sys.exit(main())
