"""Every workload gives one checksum, whatever manages its memory and however many threads run."""

import unittest

from running import BUILD, LXR_RUN, SOURCE, RunCase

# The --work that outlasts the heap, and the checksum that libgc, malloc and Java agree on.
WORKLOADS = {
    "search": ("0.02", "12eea892b6809426"),
    "store": ("0.01", "2bac2b9c5ee3dae3"),
    "trees": ("0.005", "6664e5164564e490"),
    "gcbench": ("0.005", "c5697927e86a332b"),
    "list": ("0.004", "2c6427bef8a59b25"),
    "graph": ("0.01", "e6b4731d84a909f6"),
    "buffers": ("0.003", "539dc9380192de98"),
}
HEAP = ["--set", f"heap.size={10 << 20}"]
STRESS = ["--config", str(SOURCE / "conf" / "debug.ini"), *HEAP,
          "--set", "collector.triggers=allocation,wastage;allocation.every=1M"]


class Checksums(RunCase):
    def check(self, program: list[str], options: list[str], threads: tuple[int, ...] = (1, 3),
              without: tuple[str, ...] = (), collects: bool = True) -> None:
        for name, (work, checksum) in WORKLOADS.items():
            for count in () if name in without else threads:
                with self.subTest(program=program, workload=name, options=options, threads=count):
                    results = self.results(*program, name, "--scale", "0.01", "--work", work,
                                           "--threads", str(count), *options)
                    self.assertEqual(results["checksum"], checksum)
                    if collects:
                        self.assertGreater(results["pauses"], 0)


def peer(name: str) -> list[str]:
    return [str(BUILD / "bench" / f"on-{name}")]


class Default(Checksums):
    def test_precise_roots(self) -> None:
        self.check(LXR_RUN, HEAP)

    def test_conservative_stacks(self) -> None:
        self.check(peer("conservative"), HEAP, threads=(2,))


class EveryCollector(Checksums):
    def test_every_shipped_file(self) -> None:
        files = sorted((SOURCE / "conf").glob("*.ini"))
        self.assertGreater(len(files), 1)
        for file in files:
            collects = file.stem != "nogc"
            self.check(LXR_RUN, ["--config", str(file), *HEAP * collects], collects=collects)

    def test_verified_through_many_pauses(self) -> None:
        self.check(LXR_RUN, STRESS, threads=(2,))

    def test_most_threads(self) -> None:
        self.check(LXR_RUN, [], threads=(64,), collects=False)


class Peers(Checksums):
    def test_libgc(self) -> None:
        self.check(peer("libgc"), ["--set", f"heap.size={8 << 20}"], collects=False)

    def test_freeing_by_hand(self) -> None:
        for name in ("malloc", "mimalloc"):
            self.check(peer(name), [], without=("search", "graph"), collects=False)
            self.assertIn("cannot free by hand", self.expect(2, *peer(name), "graph").stderr)

    def test_without_the_barrier(self) -> None:
        self.check(peer("unbarriered"), ["--config", str(SOURCE / "conf" / "immix.ini"), *HEAP],
                   threads=(2,))


class Java(Checksums):
    def test_twins(self) -> None:
        self.expect(0, "javac", "-Xlint:all", "-Werror", "-d", ".",
                    *(SOURCE / "bench" / "java").glob("*.java"))
        self.check(["java", "-XX:TieredStopAtLevel=1", "Main"], [], threads=(3,), collects=False,
                   without=("gcbench", "list", "graph", "buffers"))


if __name__ == "__main__":
    unittest.main()
