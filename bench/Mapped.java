import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;

/** The JDK's side of mapped.ts: `Mapped.java PATH READS ROUNDS` prints each round's time and sum. */
public class Mapped {
  public static void main(String[] args) throws Exception {
    try (var file = FileChannel.open(Path.of(args[0]))) {
      var region = file.map(FileChannel.MapMode.READ_ONLY, 0, file.size());
      for (int round = 0; round < Integer.parseInt(args[2]); round++) {
        long start = System.nanoTime();
        int sum = sumOfReads(region, Integer.parseInt(args[1]), round + 1);
        System.out.println((System.nanoTime() - start) / 1e6 + " " + sum);
      }
    }
  }

  static int sumOfReads(MappedByteBuffer region, int reads, int seed) {
    int mask = region.capacity() - 4;
    int sum = 0;
    for (int i = 0; i < reads; i++) {
      seed ^= seed << 13;
      seed ^= seed >>> 17;
      seed ^= seed << 5;
      sum += region.getInt(seed & mask);
    }
    return sum;
  }
}
