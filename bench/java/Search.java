/** The twin of tools/run/workloads/search.c, on generated text. */
final class Search implements Workload {
    private static final int GENERATED_DOCUMENTS = 4096;
    private static final int QUERY_WORDS = 3;
    private static final int HITS_PER_WORD = 64;
    private static final int RESULTS = 10;
    private static final int SNIPPET_BYTES = 80;
    private static final int REQUESTS_PER_UPDATE = 10;
    private static final int STEPS = 100_000;

    private record Hit(int document, Hit next, long score) { }

    private record Result(int document, Result next, byte[] snippet, long score) { }

    private final Corpus corpus;
    private final long steps;
    private Index index;

    Search(double scale, double work) {
        corpus = new Corpus((int) Workload.scaled(GENERATED_DOCUMENTS, scale));
        steps = Workload.scaled(STEPS, work);
    }

    private Hit termHits(Index.Term term, int document) {
        long rarity = 32 - Integer.numberOfLeadingZeros(corpus.documents / term.count);
        int first = term.rank(document);
        Hit hits = null;
        for (int i = Math.min(first + HITS_PER_WORD, term.count) - 1; i >= first; i--) {
            hits = new Hit(term.documents[i], hits, rarity * term.posting(i).length);
        }
        return hits;
    }

    private static Hit reversed(Hit hits) {
        Hit copy = null;
        for (; hits != null; hits = hits.next) {
            copy = new Hit(hits.document, copy, hits.score);
        }
        return copy;
    }

    private static Hit either(Hit a, Hit b) {
        Hit merged = null;
        while (a != null || b != null) {
            int document = b == null || (a != null && a.document < b.document) ? a.document
                                                                               : b.document;
            long score = 0;
            if (a != null && a.document == document) {
                score += a.score;
                a = a.next;
            }
            if (b != null && b.document == document) {
                score += b.score;
                b = b.next;
            }
            merged = new Hit(document, merged, score);
        }
        return reversed(merged);
    }

    /** Fills {@code best} in descending order, and returns how many it holds. */
    private static int rank(Hit hits, Hit[] best) {
        int count = 0;
        for (; hits != null; hits = hits.next) {
            int at = count;
            for (; at > 0 && best[at - 1].score < hits.score; at--) {
                best[at] = best[at - 1];
            }
            if (at < RESULTS) {
                best[at] = hits;
            }
            count = Math.min(count + 1, RESULTS);
        }
        return count;
    }

    private Result resultsPage(Hit hits) {
        Hit[] best = new Hit[RESULTS + 1];
        Result page = null;
        for (int i = rank(hits, best) - 1; i >= 0; i--) {
            int document = best[i].document;
            int start = corpus.start(document);
            int bytes = Math.min(corpus.end(document) - start, SNIPPET_BYTES);
            byte[] snippet = corpus.copy(start, bytes);
            page = new Result(document, page, snippet, best[i].score);
        }
        return page;
    }

    private byte[] drawWord(Random random, int document) {
        int start = corpus.start(document);
        int at = start + random.below(corpus.end(document) - start);
        while (at > start && !corpus.isSpace(at - 1)) {
            at--;
        }
        return corpus.word(at);
    }

    private long query(Random random, int document) {
        Hit hits = null;
        for (int i = 0; i < QUERY_WORDS; i++) {
            hits = either(hits, termHits(index.find(drawWord(random, document)), document));
        }
        long checksum = 0;
        for (Result each = resultsPage(hits); each != null; each = each.next) {
            checksum = Random.fold(checksum, each.document + (each.score << 32));
            checksum = Random.fold(checksum, each.snippet[each.snippet.length / 2] & 0xff);
        }
        return checksum;
    }

    @Override
    public long steps() {
        return steps;
    }

    @Override
    public long build(int thread, int threads, Runnable atPeak) {
        if (thread == 0) {
            index = new Index(corpus);
        }
        return 0;
    }

    @Override
    public long step(long step) {
        Random random = new Random(step);
        int document = random.below(corpus.documents);
        int ownDocument = document - document % LANES + (int) (step % LANES);
        if (random.below(REQUESTS_PER_UPDATE) != 0 || ownDocument >= corpus.documents) {
            return query(random, document);
        }
        index.update(ownDocument, random.below(Corpus.DOCUMENT_WORDS));
        return 0;
    }

    @Override
    public long finish() {
        return index.checksum();
    }
}
