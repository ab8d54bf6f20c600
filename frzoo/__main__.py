"""Run the command line as `python -m frzoo`."""

from frzoo.cli.main import main

raise SystemExit(main())
