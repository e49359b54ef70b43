"""``python -m mclib`` is the ``mclib`` command."""

import sys

from mclib.course._command import main

if __name__ == "__main__":
    sys.exit(main())
