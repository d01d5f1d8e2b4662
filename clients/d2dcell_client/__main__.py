"""`python -m d2dcell_client`, the same as `d2dcell devices`."""

import sys

if __name__ == "__main__":
    try:
        from .cli.command import devices_command, run
        from .cli.help import App

        app = App()
        app.command()(devices_command())
        run(app)
    except KeyboardInterrupt:
        sys.exit(130)
