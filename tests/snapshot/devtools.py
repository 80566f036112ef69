"""Has the DevTools of a real Chromium load a snapshot, as its Memory panel does."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

LOAD = """(async (text) => {
  const profiler = await import("./panels/profiler/profiler.js");
  const model = await import("./models/heap_snapshot_model/heap_snapshot_model.js")
    .catch(() => import("./models/heap_snapshot/heap_snapshot.js"));
  const proxies = profiler.HeapSnapshotProxy ?? model.HeapSnapshotProxy;
  const worker = new proxies.HeapSnapshotWorkerProxy(() => {}, { error: console.error });
  const snapshot = await new Promise(async (resolve) => {
    const loader = worker.createLoader(1, resolve);
    await loader.write(text);
    await loader.close();
  });
  const totals = await snapshot.aggregatesWithFilter(new model.HeapSnapshotModel.NodeFilter());
  return Object.values(totals);
})"""


class Browser:
    """Speaks the DevTools protocol over a pair of pipes."""

    def __init__(self, profile: Path) -> None:
        commands, self.to_browser = os.pipe()
        self.from_browser, answers = os.pipe()
        self.process = subprocess.Popen(
            ["bash", "-c", f'exec "$@" 13<&{commands} 14>&{answers} 3<&13 4>&14', "-", "chromium",
             "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking",
             "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={profile}",
             "--remote-debugging-pipe"],
            pass_fds=(commands, answers), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        os.close(commands)
        os.close(answers)
        self.unread = b""
        self.calls = 0

    def receive(self) -> dict[str, Any]:
        while b"\0" not in self.unread:
            more = os.read(self.from_browser, 1 << 16)
            assert more, "Chromium has ended"
            self.unread += more
        message, _, self.unread = self.unread.partition(b"\0")
        return dict(json.loads(message))

    def send(self, method: str, session: str = "", **parameters: Any) -> None:
        self.calls += 1
        message = {"id": self.calls, "method": method, "params": parameters}
        with open(self.to_browser, "wb", closefd=False) as pipe:
            pipe.write(json.dumps(message | ({"sessionId": session} if session else {})).encode())
            pipe.write(b"\0")

    def call(self, method: str, session: str = "", **parameters: Any) -> Any:
        self.send(method, session, **parameters)
        while (message := self.receive()).get("id") != self.calls:
            pass
        assert "result" in message, message
        return message["result"]

    def close(self) -> None:
        self.send("Browser.close")
        self.process.wait()
        os.close(self.to_browser)
        os.close(self.from_browser)


def totals_by_class(snapshot: Path, profile: Path) -> dict[str, dict[str, Any]]:
    browser = Browser(profile)
    try:
        target = browser.call("Target.createTarget", url="about:blank")["targetId"]
        session = browser.call("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]
        browser.call("Page.enable", session)
        browser.call("Page.navigate", session, url="devtools://devtools/bundled/devtools_app.html")
        while browser.receive().get("method") != "Page.loadEventFired":
            pass
        answer = browser.call("Runtime.evaluate", session, awaitPromise=True, returnByValue=True,
                              expression=f"{LOAD}({json.dumps(snapshot.read_text('utf-8'))})")
    finally:
        browser.close()
    assert "exceptionDetails" not in answer, answer
    return {total["name"]: total for total in answer["result"]["value"]}
