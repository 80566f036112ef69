import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Arrays;

/** The twin of tools/run/workloads/index.c. */
final class Index {
    private static final int FIRST_TABLE_SLOTS = 1024;
    private static final int BUCKETS = 4 * Corpus.DOCUMENT_WORDS;
    private static final VarHandle POSTING = MethodHandles.arrayElementVarHandle(byte[][].class);

    static final class Term {
        private static final int[] NO_DOCUMENTS = {};
        private static final byte[][] NO_POSTINGS = {};

        final byte[] word;
        int count;
        int[] documents = NO_DOCUMENTS;
        byte[][] postings = NO_POSTINGS;

        Term(byte[] word) {
            this.word = word;
        }

        byte[] posting(int place) {
            return (byte[]) POSTING.getAcquire(postings, place);
        }

        int rank(int document) {
            int low = 0;
            for (int left = count; left > 1; left -= left >> 1) {
                low += documents[low + (left >> 1) - 1] < document ? left >> 1 : 0;
            }
            return documents[low] < document ? low + 1 : low;
        }

        int placeOf(int document) {
            if (count > 0 && documents[count - 1] >= document) {
                return rank(document);
            }
            if (count == documents.length) {
                documents = Arrays.copyOf(documents, count + count / 2 + 2);
                postings = Arrays.copyOf(postings, documents.length);
            }
            documents[count] = document;
            return count++;
        }
    }

    /** What C keeps on the stack; one for each thread, so that Java allocates no more than C. */
    private static final class Tokens {
        final int[] slots = new int[Corpus.DOCUMENT_WORDS];
        final int[] next = new int[Corpus.DOCUMENT_WORDS];
        final boolean[] repeats = new boolean[Corpus.DOCUMENT_WORDS];
        final short[] latest = new short[BUCKETS];
        final byte[] positions = new byte[Corpus.DOCUMENT_WORDS];
        int count;

        void add(int slot) {
            int bucket = slot & (BUCKETS - 1);
            while (latest[bucket] != 0 && slots[latest[bucket] - 1] != slot) {
                bucket = (bucket + 1) & (BUCKETS - 1);
            }
            slots[count] = slot;
            next[count] = 0;
            repeats[count] = latest[bucket] != 0;
            if (repeats[count]) {
                next[latest[bucket] - 1] = count;
            }
            latest[bucket] = (short) ++count;
        }

        byte[] posting(int first, int movedWords) {
            int length = 0;
            int at = first;
            do {
                positions[length++] = (byte) (at - movedWords + (at < movedWords ? count : 0));
                at = next[at];
            } while (at != 0);
            return Arrays.copyOf(positions, length);
        }
    }

    private static final ThreadLocal<Tokens> TOKENS = ThreadLocal.withInitial(Tokens::new);

    private final Corpus corpus;
    private Term[] table = new Term[FIRST_TABLE_SLOTS];
    private int termCount;

    Index(Corpus corpus) {
        this.corpus = corpus;
        for (int document = 0; document < corpus.documents; document++) {
            if (termCount + Corpus.DOCUMENT_WORDS > table.length / 2) {
                growTable();
            }
            update(document, 0);
        }
    }

    private static long fold(long checksum, byte[] bytes) {
        for (byte each : bytes) {
            checksum = Random.fold(checksum, each & 0xff);
        }
        return checksum;
    }

    private static int slotOf(Term[] table, byte[] word) {
        int mask = table.length - 1;
        int slot = (int) Random.mix(fold(0, word)) & mask;
        while (table[slot] != null && !Arrays.equals(table[slot].word, word)) {
            slot = (slot + 1) & mask;
        }
        return slot;
    }

    Term find(byte[] word) {
        return table[slotOf(table, word)];
    }

    private void growTable() {
        Term[] grown = new Term[2 * table.length];
        for (Term term : table) {
            if (term != null) {
                grown[slotOf(grown, term.word)] = term;
            }
        }
        table = grown;
    }

    private int intern(byte[] word) {
        int slot = slotOf(table, word);
        if (table[slot] == null) {
            table[slot] = new Term(word);
            termCount++;
        }
        return slot;
    }

    private Tokens tokenize(int document) {
        Tokens tokens = TOKENS.get();
        tokens.count = 0;
        Arrays.fill(tokens.latest, (short) 0);
        for (int at = corpus.start(document); at < corpus.end(document);) {
            byte[] word = corpus.word(at);
            at += word.length + 1;
            tokens.add(intern(word));
        }
        return tokens;
    }

    void update(int document, int movedWords) {
        Tokens tokens = tokenize(document);
        for (int i = 0; i < tokens.count; i++) {
            if (!tokens.repeats[i]) {
                Term term = table[tokens.slots[i]];
                int place = term.placeOf(document);
                byte[] posting = tokens.posting(i, movedWords % tokens.count);
                POSTING.setRelease(term.postings, place, posting);
            }
        }
    }

    long checksum() {
        long checksum = 0;
        for (Term term : table) {
            for (int i = 0; term != null && i < term.count; i++) {
                checksum = fold(Random.fold(checksum, term.documents[i]), term.postings[i]);
            }
        }
        return checksum;
    }
}
