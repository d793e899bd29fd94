import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tisvep.collectors import prometheus
from tisvep.collectors.prometheus import page_sampler, selector
from tisvep.errors import TisvepError

PAGE = r"""
# HELP hits_total Hits, with a \\ and a {brace}.
# TYPE hits_total counter
hits_total{zone="b",code="200"} COUNT 1700000000000
hits_total{ zone = "a" , code="500", }	7
hits_total_too 5
# TYPE lag gauge
	lag{path="D:\\x",note="a \"} 9\", b\nc"} -1.5e-3 -12
lag{path="none"} NaN
lag{path="far"} +Inf
lag{} 4
# TYPE wait histogram
wait_bucket{le="+Inf"} COUNT
wait_sum 2
# TYPE size summary
size{quantile="0.5"} COUNT
# TYPE unseen_total counter
"""


@pytest.fixture
def page(monkeypatch):
    """Its clock advances by 2 s with each reading."""

    class Handler(BaseHTTPRequestHandler):
        counts, missing = [10, 16, 3, 5], 0

        def do_GET(self):
            body = PAGE.replace("COUNT", str(Handler.counts.pop(0))).encode()
            self.send_response(200 if self.path == "/metrics" else 302)
            self.send_header("Content-Length", str(len(body) + Handler.missing))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    clock = iter(range(0, 100, 2))
    monkeypatch.setattr(prometheus, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        Handler.url = f"http://127.0.0.1:{server.server_port}/metrics"
        yield Handler
        server.shutdown()


def test_labels_select_and_values_that_are_no_numbers_are_left_out(page):
    assert page_sampler(page.url, ["lag", 'hits_total{code="500"}', "unseen_total"])() == {
        'hits_total{code="500",zone="a"}': 7,
        r'lag{note="a \"} 9\", b\nc",path="D:\\x"}': -0.0015,
        "lag": 4,
    }
    assert page_sampler(page.url, ['lag{path=""}'])() == {"lag": 4}


def test_a_counter_gives_its_rate_except_across_a_reset(page):
    sample = page_sampler(page.url, ['hits_total{zone="b"}', "wait_bucket", "size"])
    rates = [{key: value for key, value in sample().items() if key.startswith("rate")} for _ in range(4)]
    keys = ('rate(hits_total{code="200",zone="b"})', 'rate(wait_bucket{le="+Inf"})')
    assert rates == [{}, dict.fromkeys(keys, 3), {}, dict.fromkeys(keys, 1)]


def test_a_wrong_name_a_redirection_and_half_a_page_are_errors(page):
    with pytest.raises(TisvepError, match="no metric 'hit_total'; did you mean 'hits_total'"):
        page_sampler(page.url, ["hit_total"])()
    with pytest.raises(TisvepError, match="answers 302"):
        page_sampler(f"{page.url}/", ["lag"])()
    page.missing = 1
    with pytest.raises(TisvepError, match="broke off"):
        page_sampler(page.url, ["lag"])()


@pytest.mark.parametrize("text", ['up{job=~"a"}', "rate(up[1m])", "up{job=a}", ""])
def test_a_query_is_no_selector(text):
    with pytest.raises(ValueError, match="is not a metric's name"):
        selector(text)
