"""Every workload gives one checksum, whatever manages its memory and however many threads run."""

import unittest

from running import BUILD, LXR_RUN, SOURCE, RunCase

# A heap in MiB, the --work that outlasts it, and the checksum that libgc, malloc and Java agree on.
WORKLOADS = {
    "search": (3, "0.02", "12eea892b6809426"),
    "store": (7, "0.005", "4e6a9e2b7e33262f"),
    "trees": (3, "0.002", "4edd88a271238c81"),
    "gcbench": (3, "0.002", "ad33562a5834e298"),
    "list": (3, "0.001", "cfb3663fc92a1e24"),
    "graph": (5, "0.005", "36fefd21d7960e80"),
    "buffers": (4, "0.002", "870fe9956299da0f"),
    "cache": (3, "0.02", "46656e64f9a5fe6a"),
    "parents": (6, "0.02", "e1293766dad4b235"),
    "trie": (3, "0.01", "b6df0a4dc1059587"),
    "queue": (3, "0.01", "ff58c92e78207159"),
    "sessions": (3, "0.005", "4de39f30af9ffd2f"),
    "tides": (5, "0.01", "9f0af4f014d6abcb"),
}
TWINS = ("search", "store", "trees", "cache", "trie", "sessions")
STRESS = ["--config", str(SOURCE / "conf" / "debug.ini"),
          "--set", "collector.triggers=allocation,wastage;allocation.every=1M"]


class Checksums(RunCase):
    def check(self, program: list[str], options: list[str], threads: tuple[int, ...] = (1, 3),
              without: tuple[str, ...] = (), collects: bool = True) -> None:
        for name, (heap_mib, work, checksum) in WORKLOADS.items():
            heap = ["--set", f"heap.size={heap_mib << 20}"] if collects else []
            for count in () if name in without else threads:
                with self.subTest(program=program, workload=name, options=options, threads=count):
                    results = self.results(*program, name, "--scale", "0.01", "--work", work,
                                           "--threads", str(count), *heap, *options)
                    self.assertEqual(results["checksum"], checksum)
                    if collects:
                        self.assertGreater(results["pauses"], 0)


def peer(name: str) -> list[str]:
    return [str(BUILD / "bench" / f"on-{name}")]


class Default(Checksums):
    def test_precise_roots(self) -> None:
        self.check(LXR_RUN, [])

    def test_conservative_stacks(self) -> None:
        self.check(peer("conservative"), [], threads=(2,))


class LiveBytes(RunCase):
    def test_the_high_tide_is_found_in_a_run_of_any_length(self) -> None:
        def live_bytes(work: str, threads: str) -> int:
            return int(self.results(*LXR_RUN, "tides", "--live", "--scale", "0.01", "--work", work,
                                    "--threads", threads)["live_bytes"])

        peak = live_bytes("0.0001", "1")
        self.assertGreater(peak, 64 * 10 * 32 * 40)  # lanes, batches, orders, least bytes
        for work, threads in (("0.002", "1"), ("0.005", "3")):
            self.assertEqual(live_bytes(work, threads), peak)


class EveryCollector(Checksums):
    def test_every_shipped_file(self) -> None:
        files = sorted((SOURCE / "conf").glob("*.ini"))
        self.assertGreater(len(files), 1)
        for file in files:
            self.check(LXR_RUN, ["--config", str(file)], collects=file.stem != "nogc")

    def test_verified_through_many_pauses(self) -> None:
        self.check(LXR_RUN, STRESS, threads=(2,))

    def test_most_threads(self) -> None:
        self.check(LXR_RUN, [], threads=(64,), collects=False)


class Peers(Checksums):
    def test_libgc(self) -> None:
        self.check(peer("libgc"), [])

    def test_freeing_by_hand(self) -> None:
        for name in ("malloc", "mimalloc"):
            self.check(peer(name), [], without=("search", "graph", "trie"), collects=False)
            self.assertIn("cannot free by hand", self.expect(2, *peer(name), "graph").stderr)

    def test_without_the_barrier(self) -> None:
        self.check(peer("unbarriered"), ["--config", str(SOURCE / "conf" / "immix.ini")],
                   threads=(2,))


class Java(Checksums):
    def test_twins(self) -> None:
        self.expect(0, "javac", "-Xlint:all", "-Werror", "-d", ".",
                    *(SOURCE / "bench" / "java").glob("*.java"))
        self.check(["java", "-XX:TieredStopAtLevel=1", "Main"], [], threads=(3,), collects=False,
                   without=tuple(name for name in WORKLOADS if name not in TWINS))


if __name__ == "__main__":
    unittest.main()
