import com.sun.management.OperatingSystemMXBean;
import java.lang.management.GarbageCollectorMXBean;
import java.lang.management.ManagementFactory;
import java.lang.management.MemoryPoolMXBean;
import java.lang.management.MemoryType;
import java.nio.ByteBuffer;
import java.nio.LongBuffer;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.Phaser;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;

/** The twin of tools/run/workload.c: threads, the pace of requests and the measurements. */
final class Run {
    private static final int LIVE_SAMPLES = 8;
    private static final long SPIN_NS = 200_000;
    private static final double[] FRACTIONS = {0.5, 0.9, 0.99, 0.999, 0.9999, 1};
    private static final String[] LABELS = {"p50", "p90", "p99", "p999", "p9999", "max"};

    private Workload workload;
    private final long steps;
    private final int threads;
    private final double rate;
    private final boolean measuresLive;
    private final Phaser barrier;
    private final LongBuffer latencies; // outside the heap, as in C
    private final AtomicLong checksum = new AtomicLong();
    private long stepsStartNs;
    private long liveBytes;

    Run(Workload workload, int threads, double rate, boolean measuresLive) {
        this.workload = workload;
        this.threads = threads;
        this.rate = rate;
        this.measuresLive = measuresLive;
        steps = workload.steps();
        barrier = new Phaser(threads);
        int bytes = rate > 0 ? Math.toIntExact(steps * Long.BYTES) : 0;
        latencies = ByteBuffer.allocateDirect(bytes).asLongBuffer();
    }

    long checksum() {
        return checksum.get();
    }

    private void sampleLive() {
        System.gc();
        long bytes = 0;
        for (MemoryPoolMXBean pool : ManagementFactory.getMemoryPoolMXBeans()) {
            if (pool.getType() == MemoryType.HEAP) {
                bytes += pool.getCollectionUsage().getUsed();
            }
        }
        liveBytes = Math.max(liveBytes, bytes);
    }

    private void atPeak(int index) {
        if (!measuresLive) {
            return;
        }
        barrier.arriveAndAwaitAdvance();
        if (index == 0) {
            sampleLive();
        }
        barrier.arriveAndAwaitAdvance();
    }

    private long serve(long step) {
        long arrivalNs = stepsStartNs + (long) (step * 1e9 / rate);
        for (long now = System.nanoTime(); now < arrivalNs; now = System.nanoTime()) {
            if (arrivalNs - now > SPIN_NS) {
                LockSupport.parkNanos(arrivalNs - now - SPIN_NS);
            }
        }
        long result = workload.step(step);
        latencies.put((int) step, System.nanoTime() - arrivalNs);
        return result;
    }

    private long takeRound(int index, long round) {
        long sum = 0;
        long end = Math.min(round + Workload.LANES, steps);
        for (long step = round + index; step < end; step += threads) {
            sum += Random.mix((rate > 0 ? serve(step) : workload.step(step)) + step);
        }
        return sum;
    }

    private void work(int index) {
        long sum = workload.build(index, threads, () -> atPeak(index));
        barrier.arriveAndAwaitAdvance();
        if (index == 0) {
            stepsStartNs = System.nanoTime();
        }
        barrier.arriveAndAwaitAdvance();
        long nextSample = measuresLive && index == 0 ? 0 : Long.MAX_VALUE;
        for (long round = 0; round < steps; round += Workload.LANES) {
            if (round >= nextSample) {
                sampleLive();
                nextSample = round + steps / LIVE_SAMPLES;
            }
            sum += takeRound(index, round);
        }
        atPeak(index);
        checksum.addAndGet(sum);
    }

    private void workOnAllThreads() throws InterruptedException {
        Thread[] others = new Thread[threads - 1];
        for (int i = 1; i < threads; i++) {
            int index = i;
            others[i - 1] = new Thread(() -> work(index));
            others[i - 1].start();
        }
        work(0);
        for (Thread other : others) {
            other.join();
        }
    }

    private static long cpuNs() {
        return ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class).getProcessCpuTime();
    }

    /** The concurrent collectors report their cycles apart from their pauses. */
    private static long pausedNs() {
        long ms = 0;
        for (GarbageCollectorMXBean collector : ManagementFactory.getGarbageCollectorMXBeans()) {
            if (!collector.getName().endsWith("Cycles")) {
                ms += collector.getCollectionTime();
            }
        }
        return ms * 1_000_000;
    }

    private void sumUpLatencies(Map<String, Long> figures) {
        long[] sorted = new long[latencies.capacity()];
        latencies.get(sorted);
        Arrays.sort(sorted);
        for (int i = 0; i < FRACTIONS.length; i++) {
            int rank = (int) Math.ceil(FRACTIONS[i] * sorted.length);
            figures.put("latency_" + LABELS[i] + "_ns", sorted[rank - 1]);
        }
    }

    Map<String, Long> measure() throws InterruptedException {
        long startPausedNs = pausedNs();
        long startCpuNs = cpuNs();
        long startNs = System.nanoTime();
        workOnAllThreads();
        Map<String, Long> figures = new LinkedHashMap<>();
        figures.put("wall_ns", System.nanoTime() - startNs);
        figures.put("cpu_ns", cpuNs() - startCpuNs);
        figures.put("pause_total_ns", pausedNs() - startPausedNs);
        figures.put("build_ns", stepsStartNs - startNs);
        figures.put("steps", steps);
        checksum.addAndGet(Random.mix(workload.finish()));
        workload = null; // makes room for the latencies
        if (measuresLive) {
            figures.put("live_bytes", liveBytes);
        }
        if (rate > 0) {
            sumUpLatencies(figures);
        }
        return figures;
    }
}
