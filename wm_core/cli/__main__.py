"""Lets `python -m wm_core.cli` stand in for `tokenmark`."""

from wm_core.cli import main

raise SystemExit(main())
