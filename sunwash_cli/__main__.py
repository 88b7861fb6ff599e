"""`python -m sunwash_cli`, which is the same as `sunwash`."""

from sunwash_cli.entry import main

main()
