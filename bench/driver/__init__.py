"""The driver behind `./dev bench`: runs the workloads and writes docs/performance.md."""
