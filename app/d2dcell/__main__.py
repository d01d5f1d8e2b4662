"""`python -m d2dcell`, the same as `d2dcell`."""

from .cli import main

if __name__ == "__main__":
    main()
