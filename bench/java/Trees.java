/** The twin of tools/run/workloads/trees.c. */
final class Trees implements Workload {
    private static final int SHALLOWEST = 4;
    private static final int DEEPEST = 18;
    private static final int STEPS_PER_DEPTH = 48;

    private record Node(Node left, Node right) { }

    private final int deepest;
    private final long stepsPerDepth;
    private final boolean measuresLive;
    private Node longLived;

    Trees(double scale, double work, boolean measuresLive) {
        deepest = DEEPEST + Math.getExponent(Math.nextDown(scale)) + 1;
        stepsPerDepth = Workload.scaled(STEPS_PER_DEPTH, Math.scalb(work, DEEPEST - deepest));
        this.measuresLive = measuresLive;
    }

    private static Node bottomUp(int depth) {
        if (depth == 0) {
            return new Node(null, null);
        }
        Node left = bottomUp(depth - 1);
        Node right = bottomUp(depth - 1);
        return new Node(left, right);
    }

    private static long count(Node node) {
        return node.left == null ? 1 : 1 + count(node.left) + count(node.right);
    }

    private static long treeAtPeak(boolean takesPart, int depth, Runnable atPeak) {
        Node tree = takesPart ? bottomUp(depth) : null;
        atPeak.run();
        return tree == null ? 0 : count(tree);
    }

    @Override
    public long steps() {
        return stepsPerDepth * ((deepest - SHALLOWEST) / 2 + 1);
    }

    @Override
    public long build(int index, int threads, Runnable atPeak) {
        long nodes = treeAtPeak(index == 0, deepest + 1, atPeak);
        if (index == 0) {
            longLived = bottomUp(deepest);
        }
        treeAtPeak(measuresLive, deepest, atPeak);
        return nodes;
    }

    @Override
    public long step(long step) {
        int depth = SHALLOWEST + deepest % 2 + 2 * (int) (step / stepsPerDepth);
        long nodes = 0;
        for (int left = 1 << (deepest - depth); left > 0; left--) {
            nodes += count(bottomUp(depth));
        }
        return nodes;
    }

    @Override
    public long finish() {
        return count(longLived);
    }
}
