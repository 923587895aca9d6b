"""`python -m svtbayes` is the `svtbayes` command."""

from svtbayes.cli.main import main

main()
