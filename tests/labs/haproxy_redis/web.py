"""A web server: web.py PORT [MARKER]. It answers 500 if the marker file was there, and makes that file."""

import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(STATUS)
        self.send_header("Content-Length", "2")
        self.end_headers()
        self.wfile.write(b"ok")

    def log_message(self, *arguments):
        pass


if __name__ == "__main__":
    STATUS = 200
    for marker in map(Path, sys.argv[2:]):
        STATUS = 500 if marker.exists() else 200
        marker.touch()
    server = ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), Handler)
    # A probe hangs up as soon as it has the status.
    server.handle_error = lambda *arguments: None
    server.serve_forever()
