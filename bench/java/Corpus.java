import java.nio.ByteBuffer;

/** The generated text of tools/run/workloads/corpus.c, outside the heap as it is there. */
final class Corpus {
    static final int DOCUMENT_WORDS = 128;
    private static final int VOCABULARY_BITS = 15;
    private static final int MOST_WORD_BYTES = 7; // three syllables and a space

    final int documents;
    private final ByteBuffer text;
    private final int[] starts;

    Corpus(int documents) {
        this.documents = documents;
        text = ByteBuffer.allocateDirect(
            Math.multiplyExact(documents, DOCUMENT_WORDS * MOST_WORD_BYTES));
        starts = new int[documents + 1];
        Random random = new Random(0);
        for (int i = 1; i <= documents; i++) {
            int words = DOCUMENT_WORDS / 2 + random.below(DOCUMENT_WORDS / 2);
            while (words-- > 0) {
                generateWord(random);
            }
            starts[i] = text.position();
        }
    }

    private void generateWord(Random random) {
        int octave = 1 << random.below(VOCABULARY_BITS);
        for (int rank = octave + random.below(octave); rank > 0; rank /= 80) {
            text.put((byte) "bcdfghklmnprstvz".charAt(rank % 16));
            text.put((byte) "aeiou".charAt(rank / 16 % 5));
        }
        text.put((byte) ' ');
    }

    int start(int document) {
        return starts[document];
    }

    int end(int document) {
        return starts[document + 1];
    }

    boolean isSpace(int at) {
        return text.get(at) == ' ';
    }

    byte[] copy(int at, int count) {
        byte[] bytes = new byte[count];
        text.get(at, bytes);
        return bytes;
    }

    byte[] word(int at) {
        int end = at;
        while (!isSpace(end)) {
            end++;
        }
        return copy(at, end - at);
    }
}
