// The server workloads of bench/workloads/heap: java Server.java WORKLOAD N WORKERS
import java.nio.file.*;
import java.util.*;

public class Server {
  public static void main(String[] args) throws Exception {
    if (!args[0].matches("server(-4x)?(-churn)?")) System.exit(3);
    System.setProperty("workload", args[0]);
    Cache.run(args);
  }
}

class Cache {
  static final class Link { Link next; byte[] text; long number; }
  static final class Entry { byte[] key, value; Link tags; long id; }
  // Constants to the compiler, from a property that main sets before this class is initialised.
  static final String WORKLOAD = System.getProperty("workload");
  static final int ENTRIES = WORKLOAD.contains("4x") ? 8_000_000 : 2_000_000;
  static final int REPLACE_ONE_IN = WORKLOAD.contains("churn") ? 1 : 50;
  static final Entry[] cache = new Entry[ENTRIES];
  static final ArrayList<Double> stalls = new ArrayList<>();

  static byte[] text(int size, long fill) { byte[] t = new byte[size]; Arrays.fill(t, (byte) (fill & 63)); return t; }
  static Entry entry(long id) {
    Entry e = new Entry();
    e.id = id; e.key = text(24, id); e.value = text((int) (72 + id % 4 * 32), id);
    e.tags = new Link(); e.tags.next = new Link();
    return e;
  }
  static long handle(int slot) {
    long id = cache[slot].id + cache[slot].value[0];
    Link reply = new Link();
    for (int i = 0; i < 40; i++) {
      Link link = new Link();
      link.number = id + i;
      if (i % 2 == 0) link.text = text(24 + i, id);
      link.next = reply.next; reply.next = link;
    }
    long sum = 0;
    for (Link link = reply; link != null; link = link.next) sum += link.number + (link.text != null ? link.text[0] : 0);
    return sum & 0xff;
  }
  static long work(int worker, int workers, long requests) {
    long share = ENTRIES / workers, first = share * worker, state = first * 0x9e3779b97f4a7c15L + 1, check = 0;
    long last = System.nanoTime();
    for (long i = 0; i < requests / workers; i++) {
      state = state * 6364136223846793005L + 1442695040888963407L;
      int slot = (int) (first + ((state >>> 32) * share >>> 32));
      check += handle(slot);
      if (i % REPLACE_ONE_IN == 0) cache[slot] = entry(i);
      if (worker == 0 && i % 8 == 0) {
        long now = System.nanoTime();
        if (now - last > 200_000) stalls.add((now - last) / 1e6);
        last = now;
      }
    }
    return check;
  }
  static void run(String[] args) throws Exception {
    long requests = Long.parseLong(args[1]);
    int workers = Integer.parseInt(args[2]);
    for (long i = 0; i < ENTRIES; i++) cache[(int) (i * 1_234_567 % ENTRIES)] = entry(i);
    // Warm up the compiler, and let the cache reach the old generation.
    for (int i = 0; i < 300_000; i++) handle(0);
    System.gc();
    long[] checks = new long[workers];
    Thread[] threads = new Thread[workers];
    long start = System.nanoTime();
    for (int w = 0; w < workers; w++) { int id = w; (threads[w] = new Thread(() -> checks[id] = work(id, workers, requests))).start(); }
    for (Thread t : threads) t.join();
    double seconds = (System.nanoTime() - start) / 1e9, wait = 0, sum = 0, peak = 0;
    stalls.sort(Comparator.reverseOrder()); stalls.add(0.0);
    for (int n = 1; n < stalls.size() && wait == 0; n++) {
      sum += stalls.get(n - 1);
      double level = (sum - seconds * 10) / n;
      if (level > stalls.get(n)) wait = level;
    }
    for (String line : Files.readAllLines(Path.of("/proc/self/status")))
      if (line.startsWith("VmHWM:")) peak = Double.parseDouble(line.replaceAll("\\D", "")) / 1024;
    System.out.printf(Locale.ROOT, "{\"seconds\": %.6f, \"check\": %d, \"pause_max_ms\": %.2f, \"pause_p99_ms\": %.2f, \"wait_p99_ms\": %.2f, \"peak_mib\": %.0f}%n",
        seconds, Arrays.stream(checks).sum(), stalls.get(0), stalls.get(stalls.size() / 100), wait, peak);
  }
}
