"""``python -m quad_geometric_control`` is ``quadctl``."""

import sys

from quad_geometric_control.cli.main import main

sys.exit(main())
