"""`python -m pvbid`."""

from pvbid.cli import main

main()
