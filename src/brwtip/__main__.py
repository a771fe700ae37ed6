"""Lets `python -m brwtip` run the command line, as the program `brwtip` does."""

from brwtip.cli import main

main()
