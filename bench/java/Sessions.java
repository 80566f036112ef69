/** The twin of tools/run/workloads/sessions.c. */
final class Sessions implements Workload {
    private static final int SESSIONS_PER_LANE = 48;
    private static final int ATTRIBUTES = 24;
    private static final int LEAST_WORDS = 2;
    private static final int MOST_WORDS = 16;
    private static final int STEPS = 600_000;

    /** A session is a list of these. */
    private static final class Attribute {
        final int name;
        final Attribute next;
        long[] value;

        Attribute(int name, Attribute next, long[] value) {
            this.name = name;
            this.next = next;
            this.value = value;
        }
    }

    private final Attribute[][] rings = new Attribute[LANES][];
    private final int sessionsPerLane;
    private final long steps;

    Sessions(double scale, double work) {
        sessionsPerLane = (int) Workload.scaled(SESSIONS_PER_LANE, scale);
        steps = Workload.scaled(STEPS, work);
    }

    private static long[] newValue(Random random) {
        return Payload.of(random.next(), LEAST_WORDS, MOST_WORDS);
    }

    private static Attribute newSession(Random random) {
        Attribute session = null;
        for (int name = 0; name < ATTRIBUTES; name++) {
            long[] value = newValue(random);
            session = new Attribute(name, session, value);
        }
        return session;
    }

    private static long serveSession(Random random, Attribute attribute) {
        int name = random.below(ATTRIBUTES);
        Cell reply = null;
        for (; attribute.name != name; attribute = attribute.next) {
            reply = new Cell(reply, Payload.sum(attribute.value));
        }
        attribute.value = newValue(random);
        return Cell.fold(0, reply);
    }

    @Override
    public long steps() {
        return steps;
    }

    @Override
    public long build(int index, int threads, Runnable atPeak) {
        for (int lane = index; lane < LANES; lane += threads) {
            Random random = new Random(~lane);
            rings[lane] = new Attribute[sessionsPerLane];
            for (int slot = 0; slot < sessionsPerLane; slot++) {
                rings[lane][slot] = newSession(random);
            }
        }
        return 0;
    }

    @Override
    public long step(long step) {
        Attribute[] ring = rings[(int) (step % LANES)];
        Random random = new Random(step);
        ring[(int) (step / LANES % sessionsPerLane)] = newSession(random);
        return serveSession(random, ring[random.below(ring.length)]);
    }

    @Override
    public long finish() {
        long checksum = 0;
        for (Attribute[] ring : rings) {
            for (Attribute session : ring) {
                for (Attribute each = session; each != null; each = each.next) {
                    checksum = Random.fold(checksum, Payload.sum(each.value));
                }
            }
        }
        return checksum;
    }
}
