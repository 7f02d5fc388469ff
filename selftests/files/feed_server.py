#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""feed_server.py DIRECTORY PEM: the web server of feeds.sh, on loopback.

It prints two ports, one for http and one for https, and serves the files of
DIRECTORY on both. Only the last part of a path counts. Beside a file NAME:

  NAME.head   headers for the response, a line each. "Status" gives its status,
              or "never" for no response. "Content-Length: none" sends no length.
              With "ETag" or "Last-Modified", conditional requests are answered.
  NAME.once   the same, for the next request alone.

Each request becomes a line of JSON in the file "requests", before its response.
"""
import json
import ssl
import sys
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit


def planned_headers(file: Path) -> dict[str, str]:
    once, head = Path(f"{file}.once"), Path(f"{file}.head")
    text = ""
    if once.exists():
        text = once.read_text()
        once.unlink()
    elif head.exists():
        text = head.read_text()
    return dict(line.split(": ", 1) for line in text.splitlines())


class Handler(BaseHTTPRequestHandler):
    def is_unchanged(self, headers: dict[str, str]) -> bool:
        if "If-None-Match" in self.headers:
            return bool(self.headers["If-None-Match"] == headers.get("ETag"))
        return bool(self.headers.get("If-Modified-Since", "") == headers.get("Last-Modified"))

    def record(self, status: str) -> None:
        request = {name.lower(): value for name, value in self.headers.items()}
        with open("requests", "a") as log:
            print(json.dumps(request | {"path": self.path, "status": status}), file=log)

    def do_GET(self) -> None:
        file = Path(sys.argv[1], Path(urlsplit(self.path).path).name)
        headers = planned_headers(file)
        status = headers.pop("Status", "200" if file.is_file() else "404")
        if status == "200" and self.is_unchanged(headers):
            status = "304"
        self.record(status)
        if status == "never":
            self.rfile.read()
            return

        body = file.read_bytes() if status == "200" else b""
        self.send_response_only(int(status))
        usual = {"Date": self.date_time_string(), "Content-Length": str(len(body))}
        for name, value in (usual | headers).items():
            if value != "none":
                self.send_header(name, value)
        self.end_headers()
        with suppress(ConnectionError):  # a client hangs up on a body that is too large
            self.wfile.write(body)


def main() -> None:
    plain = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    secure = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(sys.argv[2])
    secure.socket = context.wrap_socket(secure.socket, server_side=True)
    threading.Thread(target=secure.serve_forever, daemon=True).start()
    print(plain.server_port, secure.server_port, flush=True)
    plain.serve_forever()


if __name__ == "__main__":
    main()
