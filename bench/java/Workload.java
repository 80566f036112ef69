/** One run of a workload, as in tools/run/workload.h. Each result is a checksum. */
interface Workload {
    int LANES = 64;

    long steps();

    /** On thread {@code index} of {@code threads}. {@code atPeak} is worker_at_peak. */
    long build(int index, int threads, Runnable atPeak);

    long step(long step);

    long finish();

    static long scaled(long count, double factor) {
        return Math.max(1, (long) (count * factor));
    }
}
