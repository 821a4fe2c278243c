"""Real servers on loopback, for cameras, published tables, webhooks and e-mail."""

import email.policy
import socket
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Running:
    """Serves in a thread for the length of a `with` block. `closing` ends the answers that hang."""

    daemon_threads = True

    def __enter__(self):
        self.host, self.closing = f"127.0.0.1:{self.server_address[1]}", threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A client that hangs up is what several tests are about."""


class WebServer(Running, ThreadingHTTPServer):
    """`answer(request)` serves each request, and `asked` holds them all. With `tls`, a server context, it is https."""

    request_queue_size = 128

    def __init__(self, answer=lambda request: request.reply(), tls=None):
        super().__init__(("127.0.0.1", 0), _Request)
        self.answer, self.asked = answer, []
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)

    def serve(self, body=b"", status=200, **headers):
        self.answer = lambda request: request.reply(body, status, **headers)


class _Request(BaseHTTPRequestHandler):
    def do_GET(self):
        self.time, self.body = time.monotonic(), self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.asked.append(self)
        self.server.answer(self)

    do_POST = do_GET

    def reply(self, body=b"", status=200, **headers):
        self.send_response(status)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            if value is not None:
                self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def mail_server(login, refused=()):
    """An SMTP server that wants `login`. Gives its host, and the list of the e-mails that it has taken.

    Each has the header Delivered-To for each mailbox that it went to. The mailboxes in `refused` do not exist.
    """
    from aiosmtpd.controller import Controller
    from aiosmtpd.smtp import AuthResult

    mails = []

    class Inbox:
        async def handle_RCPT(self, server, session, envelope, address, options):
            if address in refused:
                return "550 No such mailbox"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            trace = "".join(f"Delivered-To: {address}\r\n" for address in envelope.rcpt_tos).encode()
            mails.append(email.message_from_bytes(trace + envelope.content, policy=email.policy.default))
            return "250 OK"

    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login.decode(), given.password.decode()) == login, handled=False)

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = {"authenticator": check, "auth_required": True, "auth_require_tls": False, "server_hostname": "localhost"}
    controller = Controller(Inbox(), "127.0.0.1", port, ready_timeout=60, **options)
    controller.start()
    try:
        yield f"127.0.0.1:{port}", mails
    finally:
        controller.stop()


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found
