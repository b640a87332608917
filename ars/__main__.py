"""`python -m ars`, which is the `ars` command."""

from ars.cli import main

if __name__ == "__main__":
    main()
