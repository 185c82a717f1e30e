"""Open reports in headless Chromium, click and print them, and list what is wrong.

Usage: browser.py REPORT.html...
Each leaves REPORT-wide.png, REPORT-narrow.png and REPORT.pdf beside it.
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
PAPER = 703
SECONDS = 180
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
    document.querySelector("script, iframe, img") && "there is an element that no report has",
    [...document.querySelectorAll("a:not(.close)")].some(a =>
        !document.getElementById(a.getAttribute("href").slice(1))) && "a link leads nowhere",
    !document.querySelector("h1")?.innerText && "there is no verdict",
    ...[...document.querySelectorAll("section")].map(part =>
        (part.offsetHeight < 60 || part.scrollWidth > part.clientWidth)
        && part.id + " does not fit"),
].filter(Boolean)"""
# With the browser's own fonts, and not the widths that the layout assumed.
MAP_FAULTS = """[...document.querySelectorAll(".map")].flatMap(map => {
    const boxes = kind => [...map.querySelectorAll(kind)].map(element => element.getBBox());
    const middle = box => [box.x + box.width / 2, box.y + box.height / 2];
    const reaches = (box, disc, margin) => {
        const [[x, y], [u, v]] = [middle(box), middle(disc)];
        const dx = Math.max(Math.abs(x - u) - box.width / 2 + margin, 0);
        const dy = Math.max(Math.abs(y - v) - box.height / 2 + margin, 0);
        return Math.hypot(dx, dy) < disc.width / 2 + margin;
    };
    const overlap = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width
        && a.y + 1 < b.y + b.height && b.y + 1 < a.y + a.height;
    const anyTwo = (all, meet) => all.some((a, k) => all.slice(0, k).some(b => meet(a, b)));
    const [labels, nodes, sites] = [".label", ".node", ".site"].map(boxes);
    return [
        !labels.length && "has no names",
        anyTwo(labels, overlap) && "has names on top of each other",
        [nodes, sites].some(discs => anyTwo(discs, (a, b) => reaches(a, b, a.width / 2)))
            && "has nodes on top of each other",
        labels.some(label => nodes.some(node => reaches(label, node, 0))) && "has a name on a node",
    ].filter(Boolean).map(fault => map.id + " " + fault);
})"""
# A point at which a click reaches the element that `%s` selects, once that is scrolled into view.
TARGET = """(() => {
    const element = [...document.querySelectorAll("%s")].at(%d);
    element?.scrollIntoView({block: "center", inline: "center"});
    const box = element?.getClientRects()[0];
    if (!box) return null;
    // A node may lie on a line, which runs along one of the box's diagonals.
    const points = [0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8].flatMap(across =>
        [across, 1 - across].map(down => [box.x + across * box.width, box.y + down * box.height]));
    const reaches = point => element.contains(document.elementFromPoint(...point));
    return [...points.find(reaches) ?? points[0], element.getAttribute("href"), scrollY];
})()"""
OPEN_PANELS = """[...document.querySelectorAll("aside")].filter(panel => panel.offsetHeight)
    .map(panel => [
        "#" + panel.id,
        panel.scrollWidth <= panel.clientWidth && !!panel.querySelector("table, .note"),
    ])"""
COLOURS = """[...document.querySelectorAll("#map .links path")]
    .map(path => getComputedStyle(path).stroke).join()"""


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

    def click(self, selector: str, index: int = 0) -> Any:
        """Click an element; return the address there and how far the page is scrolled."""
        found = self.evaluate(TARGET % (selector, index))
        for kind in ("mousePressed", "mouseReleased") if found else ():
            place = {"x": found[0], "y": found[1], "button": "left", "clickCount": 1}
            self.call("Input.dispatchMouseEvent", type=kind, **place)
        return found and found[2:]

    def click_faults(self) -> list[str]:
        """Open and close the fullest link from the table and from each map, and switch the map."""
        faults = []
        for selector, index in (
            (".decision a", 0),
            ("#site-map .links a", -1),
            ("#map .links a", -1),
        ):
            if not (clicked := self.click(selector, index)):
                continue
            address, position = clicked
            if self.evaluate(OPEN_PANELS) != [[address, True]]:
                faults.append(f"a click on `{selector}` does not show its link")
            self.click(".close")
            if self.evaluate(OPEN_PANELS) or self.evaluate("scrollY") != position:
                faults.append(f"closing what `{selector}` opened does not bring the page back")
        before = self.evaluate(COLOURS)
        differs = self.evaluate("!!document.querySelector('#map .u4:not(.n4)')")
        if self.click("#map .switch label", -1) and differs and self.evaluate(COLOURS) == before:
            faults.append("the map's switch changes no colour")
        self.click("#map .switch label")
        return faults

    def print_faults(self, report: Path) -> list[str]:
        """Print the report that is shown, on A4."""
        self.resize(PAPER, 1000)
        self.call("Emulation.setEmulatedMedia", media="print")
        faults: list[str] = self.evaluate(LAYOUT_FAULTS)
        self.call("Emulation.setEmulatedMedia", media="")
        printed = self.call("Page.printToPDF", paperWidth=8.27, paperHeight=11.69)
        report.with_suffix(".pdf").write_bytes(base64.b64decode(printed["data"]))
        return [f"in print, {fault}" for fault in faults]

    def faults(self, report: Path, screen: str) -> list[str]:
        """Show a report, take its picture, and return what is wrong."""
        self.resize(SCREENS[screen], 800)
        self.events.clear()
        self.call("Page.navigate", url=report.as_uri())
        while not any(event["method"] == "Page.loadEventFired" for event in self.events):
            self.receive()
        faults: list[str] = self.evaluate(LAYOUT_FAULTS) + self.evaluate(MAP_FAULTS)
        self.resize(SCREENS[screen], self.evaluate("document.documentElement.scrollHeight"))
        picture = base64.b64decode(self.call("Page.captureScreenshot")["data"])
        report.with_name(f"{report.stem}-{screen}.png").write_bytes(picture)
        self.resize(SCREENS[screen], 800)
        faults += self.click_faults()
        if screen == "wide":
            faults += self.print_faults(report)
        for event in self.events:
            kind, details = event["method"], event["params"]
            if kind in ("Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown"):
                faults.append(f"console: {details}")
            elif kind == "Network.requestWillBeSent":
                url = details["request"]["url"]
                if url.split("#")[0] != report.as_uri() and not url.startswith("data:"):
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
