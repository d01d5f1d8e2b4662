import socket

from d2dcell.api import server
from d2dcell.runtime.settings import Settings


def test_where_the_system_can_hold_a_port_exclusively_it_is_not_offered_for_reuse(monkeypatch):
    """Only Windows has that option, so a harmless one stands in for it."""
    monkeypatch.setattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_KEEPALIVE, raising=False)
    with server._listen(Settings(port=0)) as listener:
        options = socket.SO_KEEPALIVE, socket.SO_REUSEADDR
        assert [bool(listener.getsockopt(socket.SOL_SOCKET, o)) for o in options] == [True, False]
