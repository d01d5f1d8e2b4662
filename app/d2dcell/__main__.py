"""The `d2dcell` command, and `python -m d2dcell`."""

import sys


def main() -> None:
    try:
        from .cli import main as run_command  # slow enough for Ctrl-C to come in between

        run_command()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
