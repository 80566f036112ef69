/** The twin of tools/run/workloads/cache.c. */
final class Cache implements Workload {
    private static final int CAPACITY = 4096;
    private static final int KEYS_PER_ENTRY = 4;
    private static final int LOOKUPS = 8;
    private static final int LEAST_WORDS = 4;
    private static final int MOST_WORDS = 28;
    private static final int STEPS = 300_000;

    private static final class Entry {
        final int key;
        final long[] value;
        Entry chain;
        Entry newer;
        Entry older;

        Entry(int key, long[] value) {
            this.key = key;
            this.value = value;
        }
    }

    private static final class Shard {
        final int lane;
        final Entry[] buckets;
        int count;
        Entry newest;
        Entry oldest;

        Shard(int lane, int capacity) {
            this.lane = lane;
            buckets = new Entry[capacity];
        }

        int bucketOf(int key) {
            return (int) (Random.mix(key) >>> 33) % buckets.length;
        }

        void listRemove(Entry entry) {
            if (entry.newer != null) {
                entry.newer.older = entry.older;
            } else {
                newest = entry.older;
            }
            if (entry.older != null) {
                entry.older.newer = entry.newer;
            } else {
                oldest = entry.newer;
            }
            entry.newer = null;
            entry.older = null;
        }

        void listAddNewest(Entry entry) {
            entry.older = newest;
            if (newest != null) {
                newest.newer = entry;
            } else {
                oldest = entry;
            }
            newest = entry;
        }

        void evictOldest() {
            Entry entry = oldest;
            listRemove(entry);
            int bucket = bucketOf(entry.key);
            Entry before = buckets[bucket];
            if (before == entry) {
                buckets[bucket] = entry.chain;
            } else {
                while (before.chain != entry) {
                    before = before.chain;
                }
                before.chain = entry.chain;
            }
            count--;
        }

        Entry insert(int key) {
            long[] value = Payload.of(Random.mix(key * LANES + lane), LEAST_WORDS, MOST_WORDS);
            Entry entry = new Entry(key, value);
            if (count == buckets.length) {
                evictOldest();
            }
            int bucket = bucketOf(key);
            entry.chain = buckets[bucket];
            buckets[bucket] = entry;
            listAddNewest(entry);
            count++;
            return entry;
        }

        long[] lookUp(int key) {
            Entry entry = buckets[bucketOf(key)];
            while (entry != null && entry.key != key) {
                entry = entry.chain;
            }
            if (entry == null) {
                return insert(key).value;
            }
            listRemove(entry);
            listAddNewest(entry);
            return entry.value;
        }
    }

    private final Shard[] shards = new Shard[LANES];
    private final int capacity;
    private final long steps;

    Cache(double scale, double work) {
        capacity = (int) Workload.scaled(CAPACITY, scale);
        steps = Workload.scaled(STEPS, work);
    }

    @Override
    public long steps() {
        return steps;
    }

    @Override
    public long build(int index, int threads, Runnable atPeak) {
        for (int lane = index; lane < LANES; lane += threads) {
            shards[lane] = new Shard(lane, capacity);
            for (int key = capacity; key > 0; key--) {
                shards[lane].insert(key - 1);
            }
        }
        return 0;
    }

    @Override
    public long step(long step) {
        Shard shard = shards[(int) (step % LANES)];
        Random random = new Random(step);
        Cell reply = null;
        for (int i = 0; i < LOOKUPS; i++) {
            int key = random.below(1 + random.below(KEYS_PER_ENTRY * capacity));
            reply = new Cell(reply, Payload.sum(shard.lookUp(key)));
        }
        return Cell.fold(0, reply);
    }

    @Override
    public long finish() {
        long checksum = 0;
        for (Shard shard : shards) {
            for (Entry entry = shard.oldest; entry != null; entry = entry.newer) {
                checksum = Random.fold(checksum, entry.key + Payload.sum(entry.value));
            }
        }
        return checksum;
    }
}
