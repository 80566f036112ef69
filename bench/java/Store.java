/** The twin of tools/run/workloads/store.c. */
final class Store implements Workload {
    private static final int ROW_GROUPS = 5000;
    private static final int ROWS_CHANGED = 4;
    private static final int LEAST_WORDS = 4;
    private static final int MOST_WORDS = 20;
    private static final int RADIX_BITS = 6;
    private static final int RADIX = 1 << RADIX_BITS;
    private static final int RESCHEDULE_EVERY = 8;
    private static final int STEPS = 400_000;

    private record Write(Write next, Row row) { }

    private static final class Row {
        final int number;
        final long[] note;
        final long balance;
        long due;

        Row(int number, long[] note, long balance, long due) {
            this.number = number;
            this.note = note;
            this.balance = balance;
            this.due = due;
        }
    }

    private static final class Partition {
        Object[] byNumber;
        Treap byDue;
    }

    private final Partition[] partitions = new Partition[LANES];
    private final int rowCount;
    private final int topShift;
    private final long steps;

    Store(double scale, double work) {
        rowCount = ROWS_CHANGED * (int) Workload.scaled(ROW_GROUPS, scale);
        int shift = 0;
        while ((rowCount - 1) >> shift >= RADIX) {
            shift += RADIX_BITS;
        }
        topShift = shift;
        steps = Workload.scaled(STEPS, work);
    }

    private Object[] leafOf(Partition partition, int number) {
        Object[] node = partition.byNumber;
        for (int shift = topShift; shift > 0; shift -= RADIX_BITS) {
            node = (Object[]) node[(number >> shift) & (RADIX - 1)];
        }
        return node;
    }

    private Row rowOf(Partition partition, int number) {
        return (Row) leafOf(partition, number)[number & (RADIX - 1)];
    }

    private static Cell decode(long[] note) {
        Cell words = null;
        for (int i = note.length; i > 0; i--) {
            words = new Cell(words, note[i - 1]);
        }
        return words;
    }

    private static long[] encode(Cell words, int count) {
        long[] note = new long[count];
        for (int i = 0; i < count; i++, words = words.next()) {
            note[i] = words.value();
        }
        return note;
    }

    private final class Transaction {
        final Partition partition;
        final Random random;
        long checksum;

        Transaction(Partition partition, long seed) {
            this.partition = partition;
            random = new Random(seed);
        }

        int drawWordCount() {
            return LEAST_WORDS + random.below(MOST_WORDS - LEAST_WORDS + 1);
        }

        long drawDue(int number) {
            return (long) random.below(1 << 30) << 32 | number;
        }

        void indexDue(long due) {
            partition.byDue = Treap.insert(partition.byDue, new Treap(due));
        }

        Row loadRow(int number) {
            long due = drawDue(number);
            indexDue(due);
            long[] note = new long[drawWordCount()];
            for (int i = 0; i < note.length; i++) {
                note[i] = due + i;
            }
            return new Row(number, note, 600, due);
        }

        Object[] loadSubtree(int first, int shift) {
            Object[] node = new Object[RADIX];
            for (int i = 0; i < RADIX && first + (i << shift) < rowCount; i++) {
                int number = first + (i << shift);
                node[i] = shift > 0 ? loadSubtree(number, shift - RADIX_BITS) : loadRow(number);
            }
            return node;
        }

        long[] edit(long[] note) {
            int count = drawWordCount();
            long salt = random.next();
            Cell before = decode(note);
            Cell word = before;
            Cell after = null;
            Cell log = null;
            for (int i = 0; i < count; i++, word = word.next() != null ? word.next() : before) {
                after = new Cell(after, word.value() + salt + i);
                log = new Cell(log, word.value() ^ after.value());
            }
            checksum = Cell.fold(checksum, log);
            return encode(after, count);
        }

        Write prepare(Write writes, int number, long change) {
            Row old = rowOf(partition, number);
            Row row = new Row(number, edit(old.note), old.balance + change, old.due);
            return new Write(writes, row);
        }

        void commit(Write writes) {
            for (; writes != null; writes = writes.next) {
                int number = writes.row.number;
                leafOf(partition, number)[number & (RADIX - 1)] = writes.row;
            }
        }

        void reschedule(int number) {
            Row row = rowOf(partition, number);
            long due = drawDue(number);
            partition.byDue = Treap.remove(partition.byDue, row.due);
            checksum = Random.fold(checksum, Treap.successor(partition.byDue, due));
            row.due = due;
            indexDue(due);
        }

        int[] selectRows() {
            int[] numbers = new int[ROWS_CHANGED];
            int firstPlace = random.below(ROWS_CHANGED);
            for (int i = 0; i < ROWS_CHANGED; i++) {
                int group = random.below(rowCount / ROWS_CHANGED);
                numbers[i] = group * ROWS_CHANGED + (firstPlace + i) % ROWS_CHANGED;
            }
            for (int number : numbers) {
                long[] note = rowOf(partition, number).note;
                checksum = Random.fold(checksum, note[note.length - 1]);
            }
            return numbers;
        }

        long transfer() {
            int[] numbers = selectRows();
            long amount = random.below(150);
            Write writes = null;
            for (int i = 1; i < ROWS_CHANGED; i++) {
                writes = prepare(writes, numbers[i], amount);
            }
            writes = prepare(writes, numbers[0], -amount * (ROWS_CHANGED - 1));
            if (writes.row.balance < 0) {
                return Random.fold(checksum, 0);
            }
            commit(writes);
            if (amount % RESCHEDULE_EVERY == 0) {
                reschedule(numbers[0]);
            }
            return Random.fold(checksum, 1);
        }
    }

    @Override
    public long steps() {
        return steps;
    }

    @Override
    public long build(int index, int threads, Runnable atPeak) {
        for (int lane = index; lane < LANES; lane += threads) {
            Partition partition = new Partition();
            partition.byNumber = new Transaction(partition, ~lane).loadSubtree(0, topShift);
            partitions[lane] = partition;
        }
        return 0;
    }

    @Override
    public long step(long step) {
        return new Transaction(partitions[(int) (step % LANES)], step).transfer();
    }

    @Override
    public long finish() {
        long checksum = 0;
        for (Partition partition : partitions) {
            checksum = Treap.fold(checksum, partition.byDue);
            for (int number = 0; number < rowCount; number++) {
                Row row = rowOf(partition, number);
                checksum = Random.fold(checksum, row.due + row.balance);
                checksum = Random.fold(checksum, row.note[row.note.length - 1]);
            }
        }
        return checksum;
    }
}
