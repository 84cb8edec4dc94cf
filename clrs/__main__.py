"""`python -m clrs`, the same as the `clrs` command."""

import sys

from clrs.cli import main

if __name__ == "__main__":
    sys.exit(main())
