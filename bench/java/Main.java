import java.util.Map;
import java.util.StringJoiner;

/** Warms a workload up, runs it once more and prints JSON with the keys of `lxr run`. */
public final class Main {
    private static final int WARM_UPS = 3;
    private static final double WARM_UP_SIZE = 0.05; // of both the live set and the work

    private String name;
    private int threads = 1;
    private double scale = 1;
    private double work = 1;
    private double rate;
    private boolean live;

    private Main(String[] words) {
        name = words[0];
        for (int i = 1; i < words.length; i++) {
            switch (words[i]) {
                case "--threads" -> threads = Integer.parseInt(words[++i]);
                case "--scale" -> scale = Double.parseDouble(words[++i]);
                case "--work" -> work = Double.parseDouble(words[++i]);
                case "--rate" -> rate = Double.parseDouble(words[++i]);
                case "--live" -> live = true;
                case "--json" -> { }
                default -> throw new IllegalArgumentException("unknown option " + words[i]);
            }
        }
    }

    private Workload plan(double liveFactor, double workFactor) {
        return switch (name) {
            case "search" -> new Search(liveFactor, workFactor);
            case "store" -> new Store(liveFactor, workFactor);
            case "trees" -> new Trees(liveFactor, workFactor, live);
            case "cache" -> new Cache(liveFactor, workFactor);
            case "trie" -> new Trie(liveFactor, workFactor);
            case "sessions" -> new Sessions(liveFactor, workFactor);
            default -> throw new IllegalArgumentException("no Java twin of " + name);
        };
    }

    /** A pace that no server keeps has the compiler see the timed path without waiting. */
    private void warmUp() throws InterruptedException {
        for (int i = 0; i < WARM_UPS; i++) {
            Workload small = plan(Math.min(scale, WARM_UP_SIZE), Math.min(work, WARM_UP_SIZE));
            new Run(small, threads, i == 0 ? rate : rate * 100, false).measure();
        }
        System.gc();
    }

    private void run() throws InterruptedException {
        if (!live) {
            warmUp();
        }
        Run run = new Run(plan(scale, work), threads, rate, live);
        StringJoiner json = new StringJoiner(", ", "{", "}");
        for (Map.Entry<String, Long> figure : run.measure().entrySet()) {
            json.add("\"" + figure.getKey() + "\": " + figure.getValue());
        }
        System.out.println(json.add(String.format("\"checksum\": \"%016x\"", run.checksum())));
    }

    public static void main(String[] words) throws InterruptedException {
        Thread.setDefaultUncaughtExceptionHandler((thread, failure) -> {
            failure.printStackTrace();
            Runtime.getRuntime().halt(1); // the other threads would wait for this one for ever
        });
        new Main(words).run();
    }
}
