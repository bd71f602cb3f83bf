"""`python -m bhcore` is the `bhcore` command."""

from bhcore.extensions import EXTRA

raise SystemExit(EXTRA["command"]())
