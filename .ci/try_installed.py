"""Try an installed Sightroute from outside the checkout: its files, the demo and `serve`."""

import json
import signal
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

CHECKOUT = Path(__file__).resolve().parents[1]
COMMAND = Path(sys.executable).with_name("sightroute")


def compare_files() -> None:
    """Every file in the checkout's packages is installed, whatever its kind."""
    installed = {Path(file) for file in distribution("sightroute").files}
    wanted = {
        file.relative_to(CHECKOUT)
        for marker in CHECKOUT.glob("*/py.typed")
        for file in marker.parent.rglob("[!.]*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    assert wanted, "no package was found in the checkout"
    assert wanted <= installed, f"not installed: {sorted(map(str, wanted - installed))}"


def serve_demo() -> None:
    """The page and its script load, and the demo's plan can be reviewed."""
    fetch = build_opener(ProxyHandler({})).open
    command = [COMMAND, "serve", "demo", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[-1]
            assert b"leaflet" in fetch(address).read()
            assert b"import" in fetch(address + "edit/main.js").read()
            review = json.load(fetch(address + "api/review", b'{"number": 1}'))
            assert "targets seen" in review["summary"]
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0, "Ctrl-C did not stop the server cleanly"


if __name__ == "__main__":
    compare_files()
    subprocess.run([COMMAND, "demo"], check=True)
    serve_demo()
    print(f"Sightroute {distribution('sightroute').version} runs as installed.")
