"""Run the command line as `python -m frzoo`."""

from frzoo.cli.main import run

run()
