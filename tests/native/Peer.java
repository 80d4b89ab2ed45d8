import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.Path;

/** Maps and locks a file as each line of its input says, and answers each with a line. */
public class Peer {
  static FileChannel file;
  static MappedByteBuffer region;
  static FileLock lock;

  public static void main(String[] args) throws Exception {
    var input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) System.out.println(obey(line.split(" ")));
  }

  static Object obey(String[] words) throws Exception {
    switch (words[0]) {
      case "open" -> {
        if (file != null) file.close();
        file = FileChannel.open(Path.of(words[1]), READ, WRITE);
      }
      case "map" -> region = file.map(FileChannel.MapMode.READ_WRITE, at(words, 1), at(words, 2));
      case "put" -> region.putLong((int) at(words, 1), at(words, 2));
      case "get" -> {
        return region.getLong((int) at(words, 1));
      }
      case "try" -> {
        long size = words[2].equals("Infinity") ? Long.MAX_VALUE - at(words, 1) : at(words, 2);
        lock = file.tryLock(at(words, 1), size, !Boolean.parseBoolean(words[3]));
        return lock != null;
      }
      case "release" -> {
        if (lock != null) lock.release();
      }
      case "count" -> {
        for (long i = 0; i < at(words, 1); i++) {
          try (var held = file.lock(0, 8, false)) {
            long value = region.getLong(0);
            Thread.sleep(1);
            region.putLong(0, value + 1);
          }
          Thread.sleep(1);
        }
      }
      default -> throw new IllegalArgumentException(words[0]);
    }
    return "ok";
  }

  static long at(String[] words, int index) {
    return Long.parseLong(words[index]);
  }
}
