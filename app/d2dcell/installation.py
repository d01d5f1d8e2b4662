"""Detects a clash with `d2dcell-client`, whose files `d2dcell` installs as well.

`d2dcell` cannot depend on the client instead: neither is on a package index, so it would then
install from neither a wheel nor a git URL.
"""

import logging
from importlib.util import find_spec
from pathlib import Path

_FIX = "run `pip uninstall d2dcell d2dcell-client`, then install d2dcell alone. It has the client"


def check_installation() -> None:
    """Raises an ImportError if the shared files are gone, and warns if the client owns them."""
    client = find_spec("d2dcell_client")
    if client is None or client.origin is None:
        raise ImportError(
            f"part of d2dcell is missing, as happens when d2dcell-client is uninstalled: {_FIX}"
        )
    folder = Path(client.origin).parents[1]
    if any(folder.glob("d2dcell_client-*.dist-info")):
        logging.getLogger("d2dcell").warning(
            "d2dcell-client is installed too, in %s, and d2dcell is running on its files. They may "
            "be of another version, and uninstalling either breaks the other: %s",
            folder,
            _FIX,
        )
