"""Device tokens, derived from the operator's, so that every replica knows them unaided."""

import base64
import hmac
from dataclasses import dataclass


@dataclass(frozen=True)
class Device:
    cell: str
    pair: str

    def token(self, operator_token: str) -> str:
        """`~` is safe in a header, and cannot occur in a name."""
        claim = f"{self.cell}~{self.pair}"
        digest = hmac.digest(operator_token.encode(), f"d2dcell device {claim}".encode(), "sha256")
        return f"{claim}~{base64.urlsafe_b64encode(digest).decode().rstrip('=')}"


def same_token(offered: str, expected: str) -> bool:
    return hmac.compare_digest(offered.encode(), expected.encode())


def device_of(offered: str, operator_token: str) -> Device | None:
    cell, _, rest = offered.partition("~")
    device = Device(cell, rest.partition("~")[0])
    return device if same_token(offered, device.token(operator_token)) else None
