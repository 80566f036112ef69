/** The twin of tools/run/random.h. */
final class Random {
    private long state;

    Random(long seed) {
        state = mix(seed);
    }

    static long mix(long bits) {
        bits = (bits ^ (bits >>> 30)) * 0xbf58476d1ce4e5b9L;
        bits = (bits ^ (bits >>> 27)) * 0x94d049bb133111ebL;
        return bits ^ (bits >>> 31);
    }

    static long fold(long checksum, long value) {
        return checksum * 33 + value;
    }

    long next() {
        return mix(state += 0x9e3779b97f4a7c15L);
    }

    int below(int bound) {
        return (int) (((next() >>> 32) * bound) >>> 32);
    }
}
