"""uvicorn's quick HTTP parser, with two faults fixed."""

from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

_LONGEST_HEAD_BYTES = 2**19


class HttpProtocol(HttpToolsProtocol):
    """httptools would buffer headers without limit, and skip the body after an `Upgrade`.

    Java's client and `curl --http2` offer one with every first request. We ignore the offer, as
    RFC 9110 (7.8) allows, by parsing the request again without it.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._head_bytes: int | None = None
        self._plain_head = b""
        self._start_parser()

    def on_message_begin(self) -> None:
        self._head_bytes = 0
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._head_bytes, self._plain_head = None, b""
        if self.parser.should_upgrade() and (method := self.parser.get_method()) != b"CONNECT":
            version = self.parser.get_http_version().encode()
            lines = [b"%b: %b" % header for header in self.headers if header[0] != b"upgrade"]
            first = b"%b %b HTTP/%b" % (method, self.url, version)
            self._plain_head = b"\r\n".join([first, *lines, b"", b""])
        else:
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self._plain_head:
            super().on_message_complete()

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        while self._plain_head and (rest := self._parser.rest) is not None:
            self._start_parser()
            super().data_received(self._plain_head + rest)
        if self._head_bytes is not None:
            self._head_bytes += len(data)
            if self._head_bytes > _LONGEST_HEAD_BYTES:
                self.send_400_response("The headers are too long.")

    def _start_parser(self) -> None:
        self.parser = self._parser = _Parser(self)
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn does


class _Parser(httptools.HttpRequestParser):
    rest: bytes | None = None  # what followed the head that offered an upgrade

    def feed_data(self, data: Any) -> None:
        try:
            super().feed_data(data)
        except httptools.HttpParserUpgrade as upgrade:
            self.rest = data[upgrade.args[0] :]
