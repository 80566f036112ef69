import java.util.Arrays;

/** The twin of tools/run/workloads/trie.c. A node is an array of nodes, or of payloads. */
final class Trie implements Workload {
    private static final int KEYS = 16384;
    private static final int FANOUT_BITS = 4;
    private static final int FANOUT = 1 << FANOUT_BITS;
    private static final int VERSIONS = 4;
    private static final int UPDATES = 8;
    private static final int LEAST_WORDS = 1;
    private static final int MOST_WORDS = 3;
    private static final int STEPS = 200_000;

    private final Object[][][] lanes = new Object[LANES][][]; // the roots of each lane's versions
    private final int keyCount;
    private final int topShift;
    private final long steps;

    Trie(double scale, double work) {
        keyCount = (int) Workload.scaled(KEYS, scale);
        int shift = 0;
        while ((keyCount - 1) >> shift >= FANOUT) {
            shift += FANOUT_BITS;
        }
        topShift = shift;
        steps = Workload.scaled(STEPS, work);
    }

    private long[] get(Object[] node, int key) {
        for (int shift = topShift; shift > 0; shift -= FANOUT_BITS) {
            node = (Object[]) node[(key >> shift) & (FANOUT - 1)];
        }
        return (long[]) node[key & (FANOUT - 1)];
    }

    private static Object[] put(Object[] node, int shift, int key, long seed) {
        int slot = (key >> shift) & (FANOUT - 1);
        Object child = shift > 0 ? put((Object[]) node[slot], shift - FANOUT_BITS, key, seed)
                                 : Payload.of(seed, LEAST_WORDS, MOST_WORDS);
        Object[] copy = node.clone();
        copy[slot] = child;
        return copy;
    }

    private Object[] subtrie(Random random, int first, int shift) {
        Object[] node = new Object[FANOUT];
        for (int i = 0; i < FANOUT && first + (i << shift) < keyCount; i++) {
            node[i] = shift > 0 ? subtrie(random, first + (i << shift), shift - FANOUT_BITS)
                                : Payload.of(random.next(), LEAST_WORDS, MOST_WORDS);
        }
        return node;
    }

    @Override
    public long steps() {
        return steps;
    }

    @Override
    public long build(int index, int threads, Runnable atPeak) {
        for (int lane = index; lane < LANES; lane += threads) {
            lanes[lane] = new Object[VERSIONS][];
            Arrays.fill(lanes[lane], subtrie(new Random(~lane), 0, topShift));
        }
        return 0;
    }

    @Override
    public long step(long step) {
        Random random = new Random(step);
        int oldest = (int) (step / LANES % VERSIONS);
        Object[][] versions = lanes[(int) (step % LANES)];
        Object[] map = versions[(oldest + VERSIONS - 1) % VERSIONS];
        long checksum = 0;
        for (int i = 0; i < UPDATES; i++) {
            int key = random.below(keyCount);
            checksum = Random.fold(checksum, Payload.sum(get(versions[oldest], key)));
            map = put(map, topShift, key, Random.mix(checksum));
        }
        versions[oldest] = map;
        return checksum;
    }

    @Override
    public long finish() {
        long checksum = 0;
        for (Object[][] versions : lanes) {
            for (Object[] map : versions) {
                for (int key = 0; key < keyCount; key++) {
                    checksum = Random.fold(checksum, Payload.sum(get(map, key)));
                }
            }
        }
        return checksum;
    }
}
