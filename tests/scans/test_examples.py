"""The three measured scans, their stand-ins, and the download (from a server on loopback)."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from PIL import Image
from scipy.sparse.linalg import lsqr

from l1book import ct
from l1book.scans.examples import SHA256, _download

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
BODY = bytes(range(256)) * 100
DIGEST = hashlib.sha256(BODY).hexdigest()


def least_squares(scan, size):
    problem = scan.problem(size)
    x = lsqr(problem.A, problem.y, atol=0, btol=0, iter_lim=25)[0]
    return x, np.linalg.norm(problem.A @ x - problem.y) / np.linalg.norm(problem.y)


@pytest.mark.parametrize(
    "name, axis, bound", [("tooth", 296, 0.0085), ("walnut", 162.7, 0.0155), ("disc", 279.5, 0.007)]
)
@pytest.mark.slow
def test_measured_scans_fit_their_geometry(scans, name, axis, bound):
    assert hashlib.sha256(ct.example_file(name).read_bytes()).hexdigest() == SHA256[name]
    scan = ct.example_scan(name)
    x, misfit = least_squares(scan, 128)
    assert scan.name == name and abs(scan.axis - axis) < 0.5 and misfit < bound
    if name == "disc":
        # The organisers' segmentation has 512 pixels, each as wide as one of the 560 cells.
        picture = Image.open(scans / "htc2022_ta_full_recon_fbp_seg.png").convert("F")
        theirs = np.asarray(Image.fromarray(np.pad(picture, 24)).resize((128, 128)))
        assert np.corrcoef(x, theirs.ravel())[0, 1] > 0.95


@pytest.mark.parametrize("name", ["tooth", "walnut", "disc"])
def test_a_missing_scan_is_simulated_and_says_so(name, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("L1BOOK_DATA", str(tmp_path))
    with pytest.raises(OSError, match="L1BOOK_DATA"):
        ct.example_file(name)
    scan = ct.example_scan(name)
    assert scan.name == f"simulated {name}" and "is simulated" in capsys.readouterr().out
    assert least_squares(scan.select(slice(None, None, 2)), 64)[1] < 0.04
    assert not any(tmp_path.iterdir())


def test_an_unknown_scan_is_refused():
    with pytest.raises(ValueError, match="'tooth', 'walnut', 'disc'"):
        ct.example_scan("pear")


@pytest.fixture
def server(monkeypatch):
    """Yield the address of a server whose paths misbehave as named, and its list of requests."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    requests, finished = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_response(404 if self.path == "/missing" else 200)
            self.send_header("Content-Length", str(len(BODY)))
            self.end_headers()
            self.wfile.write({"/good": BODY, "/corrupt": BODY[::-1]}.get(self.path, BODY[:5000]))
            if self.path == "/stalled":
                finished.wait()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{httpd.server_port}", requests
        finished.set()
        httpd.shutdown()


def test_a_download_replaces_a_bad_file_and_is_then_cached(server, tmp_path, capfd):
    address, requests = server
    (tmp_path / "good").write_bytes(b"rotten")
    for _ in range(2):
        assert _download(f"{address}/good", DIGEST, tmp_path).read_bytes() == BODY
    assert requests == ["/good"] and capfd.readouterr().err == ""


@pytest.mark.parametrize("fault", ["missing", "corrupt", "short", "stalled"])
def test_a_failed_download_leaves_nothing(server, tmp_path, fault):
    with pytest.raises(OSError, match=f"{fault} could not be downloaded"):
        _download(f"{server[0]}/{fault}", DIGEST, tmp_path)
    assert not any(tmp_path.iterdir())


def test_an_interrupted_download_leaves_nothing(server, tmp_path, monkeypatch):
    def interrupted(*_, **__):
        yield BODY[:1000]
        raise KeyboardInterrupt

    monkeypatch.setattr("requests.Response.iter_content", interrupted)
    with pytest.raises(KeyboardInterrupt):
        _download(f"{server[0]}/good", DIGEST, tmp_path)
    assert not any(tmp_path.iterdir())
