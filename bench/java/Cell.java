/** The twin of tools/run/workloads/cells.h: an immutable list of numbers, or null. */
record Cell(Cell next, long value) {
    static long fold(long checksum, Cell list) {
        for (; list != null; list = list.next) {
            checksum = Random.fold(checksum, list.value);
        }
        return checksum;
    }
}
