/** The twin of tools/run/workloads/treap.h: a node, and the tree below it. */
final class Treap {
    private final int priority;
    private final long key;
    private Treap lower;
    private Treap higher;

    Treap(long key) {
        this.key = key;
        priority = (int) (Random.mix(key) >>> 33);
    }

    private Treap child(boolean above) {
        return above ? higher : lower;
    }

    private void link(boolean above, Treap child) {
        if (above) {
            higher = child;
        } else {
            lower = child;
        }
    }

    static Treap insert(Treap root, Treap entry) {
        if (root == null) {
            return entry;
        }
        boolean above = entry.key > root.key;
        Treap child = insert(root.child(above), entry);
        if (child.priority > root.priority) {
            root.link(above, child.child(!above));
            child.link(!above, root);
            return child;
        }
        if (child != root.child(above)) {
            root.link(above, child);
        }
        return root;
    }

    private static Treap join(Treap low, Treap high) {
        if (low == null || high == null) {
            return low != null ? low : high;
        }
        if (low.priority > high.priority) {
            low.higher = join(low.higher, high);
            return low;
        }
        high.lower = join(low, high.lower);
        return high;
    }

    static Treap remove(Treap root, long key) {
        if (root.key == key) {
            return join(root.lower, root.higher);
        }
        boolean above = key > root.key;
        Treap child = remove(root.child(above), key);
        if (child != root.child(above)) {
            root.link(above, child);
        }
        return root;
    }

    static long successor(Treap root, long key) {
        long least = 0;
        for (; root != null; root = root.child(root.key <= key)) {
            if (root.key > key) {
                least = root.key;
            }
        }
        return least;
    }

    static long fold(long checksum, Treap root) {
        for (; root != null; root = root.higher) {
            checksum = Random.fold(fold(checksum, root.lower), root.key);
        }
        return checksum;
    }
}
