"""Open reports in headless Chromium, on a wide and a narrow screen, and list what is wrong.

Usage: browser.py REPORT.html...  Each leaves REPORT-wide.png and REPORT-narrow.png beside it.
The browser is $CHROMIUM, or else `chromium` on the PATH.
"""

import base64
import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

SCREENS = {"wide": 1220, "narrow": 375}
SECONDS = 120
FLAGS = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--hide-scrollbars",
]
LAYOUT_FAULTS = """[
    document.documentElement.scrollWidth > innerWidth && "the page scrolls sideways",
    document.querySelector("script, iframe, img, a") && "there is an element that no report has",
    !document.querySelector("h1")?.innerText && "there is no verdict",
    ...[...document.querySelectorAll("section")].map(part =>
        (part.offsetHeight < 60 || part.scrollWidth > part.clientWidth)
        && part.id + " does not fit"),
].filter(Boolean)"""


class Browser:
    """One tab, driven by the DevTools protocol over a pair of pipes."""

    def __init__(self, profile: str) -> None:
        """Start Chromium, which takes commands on descriptor 3 and answers on 4."""
        sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []
        command = [os.environ.get("CHROMIUM", "chromium"), *FLAGS, *sandbox]
        self.process = subprocess.Popen(
            [
                "sh",
                "-c",
                'exec "$@" 3<&0 4>&1 <&- >&2',
                "sh",
                *command,
                f"--user-data-dir={profile}",
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
        )
        self.unread = b""
        self.events: list[Any] = []
        self.session: dict[str, str] = {}
        tab = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **tab)
        for domain in ("Page", "Log", "Runtime", "Network"):
            self.call(f"{domain}.enable")

    def receive(self) -> Any:
        """Read one message, and keep it if it is an event."""
        assert self.process.stdout
        while b"\0" not in self.unread:
            chunk = self.process.stdout.read(1 << 20)
            if not chunk:
                sys.exit("Chromium is missing or has ended; install it, or name it in $CHROMIUM")
            self.unread += chunk
        text, self.unread = self.unread.split(b"\0", 1)
        message = json.loads(text)
        if "method" in message:
            self.events.append(message)
        return message

    def call(self, method: str, **params: object) -> Any:
        """Send a command and wait for its result."""
        assert self.process.stdin
        command = {"id": 1, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(command).encode() + b"\0")
        while "id" not in (message := self.receive()):
            pass
        return message["result"]

    def evaluate(self, expression: str) -> Any:
        """Return the value of an expression in the page."""
        reply = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        return reply["result"]["value"]

    def resize(self, width: int, height: int) -> None:
        """Set the size of the window."""
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)

    def faults(self, report: Path, screen: str) -> list[str]:
        """Show a report, take its picture, and return what is wrong."""
        self.resize(SCREENS[screen], 800)
        self.events.clear()
        self.call("Page.navigate", url=report.as_uri())
        while not any(event["method"] == "Page.loadEventFired" for event in self.events):
            self.receive()
        faults: list[str] = self.evaluate(LAYOUT_FAULTS)
        self.resize(SCREENS[screen], self.evaluate("document.documentElement.scrollHeight"))
        picture = base64.b64decode(self.call("Page.captureScreenshot")["data"])
        report.with_name(f"{report.stem}-{screen}.png").write_bytes(picture)
        for event in self.events:
            kind, details = event["method"], event["params"]
            if kind in ("Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown"):
                faults.append(f"console: {details}")
            elif kind == "Network.requestWillBeSent":
                url = details["request"]["url"]
                if url != report.as_uri() and not url.startswith("data:"):
                    faults.append(f"request: {url}")
        return faults

    def close(self) -> None:
        """End the browser."""
        self.process.terminate()
        self.process.wait()


def main() -> None:
    """Check the reports named on the command line."""
    signal.alarm(SECONDS)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        browser = Browser(profile)
        try:
            faults = [
                f"{name}, {screen}: {fault}"
                for name in sys.argv[1:]
                for screen in SCREENS
                for fault in browser.faults(Path(name).resolve(), screen)
            ]
        finally:
            browser.close()
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
