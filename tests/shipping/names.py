"""A name server on loopback, in place of Docker's."""

import socket
import socketserver
import struct
import threading


class NameServer(socketserver.UDPServer):
    """Answers every question with the addresses that the list holds at the time."""

    def __init__(self, addresses):
        super().__init__(("127.0.0.1", 0), None)
        self._addresses, self.address = addresses, f"127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def finish_request(self, request, asker):
        question, line = request
        head = question[:2] + struct.pack("!5H", 0x8180, 1, len(self._addresses), 0, 0)
        record = struct.pack("!3HIH", 0xC00C, 1, 1, 0, 4)  # an A record for the name asked about
        answers = b"".join(record + socket.inet_aton(address) for address in self._addresses)
        line.sendto(head + question[12:] + answers, asker)

    def close(self):
        self.shutdown()
        self.server_close()
