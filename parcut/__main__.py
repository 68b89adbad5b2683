"""python -m parcut."""

import sys

from parcut.cli.main import main

sys.exit(main())
