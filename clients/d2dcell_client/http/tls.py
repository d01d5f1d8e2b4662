"""A station behind TLS."""

from ssl import SSLContext

import httpx


def trusted() -> SSLContext:
    """Honours SSL_CERT_FILE and SSL_CERT_DIR, which `trust_env=False` would not."""
    try:
        return httpx.create_ssl_context()
    except OSError as error:
        raise ValueError(f"cannot read the certificates ({error}): check SSL_CERT_FILE") from None


def tls_hint(error: Exception) -> str | None:
    """What to do about a failure to connect that waiting will not fix."""
    cause = str(error) if isinstance(error, httpx.ConnectError) else ""
    if "CERTIFICATE_VERIFY_FAILED" in cause:
        return "check the host's name, and name your lab's certificate in SSL_CERT_FILE"
    if "WRONG_VERSION_NUMBER" in cause or "record layer failure" in cause:
        return "it does not speak TLS, so write http://"
    return None
