"""`d2dcell token`."""

from typing import Annotated

from typer import Argument

from d2dcell.api.tokens import Device
from d2dcell_client.cli import options
from d2dcell_protocol.fields import check_name, check_token


def token(
    pair: Annotated[str, Argument(help="The pair that the device belongs to.")],
    cell: options.Cell = "default",
    token: options.Token = None,
) -> None:
    """Print a device's token, derived from the operator's.

    Example: D2DCELL_TOKEN=secret d2dcell token p1 --cell default
    """
    if not token:
        raise ValueError("there is no operator's token to derive from: set D2DCELL_TOKEN")
    check_token(token)
    print(Device(check_name(cell, "cell"), check_name(pair, "pair")).token(token))
