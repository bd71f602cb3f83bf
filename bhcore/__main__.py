"""`python -m bhcore` is the `bhcore` command."""

from bhcore.cli import main

raise SystemExit(main())
