"""``python -m zonation``."""

from zonation.cli.app import main

if __name__ == "__main__":
    main()
