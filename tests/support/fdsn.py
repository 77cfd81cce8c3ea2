"""A small FDSN service on loopback, which can be told to misbehave."""

import hashlib
import io
import re
import threading
from fnmatch import fnmatchcase
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from obspy import Catalog, Inventory, Stream, UTCDateTime

LOGIN = ("alice", "s3cret-word")


def _fits(code, patterns):
    return any(fnmatchcase(code or "--", x) for x in (patterns or "*").split(","))


def _written(content, form):
    content.write(buffer := io.BytesIO(), format=form)
    return buffer.getvalue()


class Server(ThreadingHTTPServer):
    """`fault(service, query)` may return (status, headers, body) in place of the true reply."""

    daemon_threads = True

    def __init__(self, stream, inventory, catalog=()):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.stream, self.inventory, self.catalog = stream, inventory, catalog
        self.url, self.asked = f"http://127.0.0.1:{self.server_port}", []
        self.fault, self.restricted = lambda service, query: None, ()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def queries(self, service):
        return [query for name, query in self.asked if name == service]

    def dataselect(self, query):
        codes = ("network", "station", "location", "channel")
        traces = [x for x in self.stream if all(_fits(x.stats[y], query[y]) for y in codes)]
        cut = Stream(traces).slice(query["starttime"], query["endtime"], nearest_sample=False)
        return _written(cut, "MSEED") if cut else b""

    def station(self, query):
        limits = {x: float(y) for x, y in query.items() if x.endswith("itude")}
        networks = self.inventory.select(**limits).copy().networks
        for network in networks:
            network.stations = [x for x in network if _fits(x.code, query.get("station"))]
            for station in network:
                station.channels = [x for x in station if _fits(x.code, query.get("channel"))]
                for channel in station if query["level"] != "response" else ():
                    channel.response = None
        networks = [x for x in networks if x.stations and _fits(x.code, query.get("network"))]
        return _written(Inventory(networks), "STATIONXML") if networks else b""

    def event(self, query):
        events = [
            x
            for x in self.catalog
            if query["starttime"] <= x.origins[0].time <= query["endtime"]
            and x.magnitudes[0].mag >= float(query["minmagnitude"])
        ]
        return _written(Catalog(events), "QUAKEML") if events else b""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        _, _, service, _, method = url.path.split("/")
        query = {x: UTCDateTime(y) if x.endswith("time") else y for x, y in parse_qsl(url.query)}
        if method == "queryauth" and not self._is_known():
            challenge = 'Digest realm="FDSN", nonce="abc", qop="auth"'
            return self._reply(401, {"WWW-Authenticate": challenge}, b"")
        self.server.asked.append((service, query))
        if (service, method) == ("dataselect", "query") and query[
            "station"
        ] in self.server.restricted:
            return self._reply(403, {}, b"Error 403: Forbidden")
        if reply := self.server.fault(service, query):
            return self._reply(*reply)
        body = getattr(self.server, service)(query)
        return self._reply(200 if body else 204, {}, body)

    def _is_known(self):
        def md5(*words):
            return hashlib.md5(":".join(words).encode()).hexdigest()

        sent = dict(re.findall(r'(\w+)="?([^",]*)', self.headers.get("Authorization", "")))
        if "nc" not in sent:
            return False
        secret, asked = md5(LOGIN[0], "FDSN", LOGIN[1]), md5("GET", self.path)
        return sent["response"] == md5(secret, "abc", sent["nc"], sent["cnonce"], "auth", asked)

    def _reply(self, status, headers, body):
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
