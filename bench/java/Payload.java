/** The twin of tools/run/workloads/payload.h. A payload is an array of words. */
final class Payload {
    private Payload() { }

    static long[] of(long seed, int least, int most) {
        long[] words = new long[least + (int) ((seed >>> 32) % (most - least + 1))];
        for (int i = 0; i < words.length; i++) {
            words[i] = seed + i;
        }
        return words;
    }

    static long sum(long[] words) {
        long sum = 0;
        for (long word : words) {
            sum += word;
        }
        return sum;
    }
}
