import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.*;

import java.io.*;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.*;
import java.util.*;
import java.util.concurrent.Callable;
import java.util.zip.CRC32;

/** One of the JDK's contenders: `java Jdk METHOD COUNT`. It takes turns as worker.ts does. */
public class Jdk {
  static final int BUFFER = 65536;
  static final int NUMBER_RECORD = 19;
  static final int LONGEST_STRING_RECORD = 128;
  static final Path OUTPUT = Path.of("output");
  static final ByteBuffer DIRECT = ByteBuffer.allocateDirect(BUFFER);
  static final ByteBuffer HEAP = ByteBuffer.allocate(BUFFER);

  public static void main(String[] args) throws Exception {
    var work = prepare(args[0], Integer.parseInt(args[1]));
    System.out.println("ready");
    var turns = new BufferedReader(new InputStreamReader(System.in));
    // The JVM takes longer than a JavaScript engine to reach its best code, so its first turn is long.
    long extra = 1000;
    for (String line; (line = turns.readLine()) != null; extra = 0) {
      long end = System.nanoTime() + (Long.parseLong(line) + extra) * 1_000_000;
      var checksums = new HashSet<String>();
      long runs = 0, spent = 0;
      do {
        long start = System.nanoTime();
        Object result = work.call();
        spent += System.nanoTime() - start;
        runs++;
        checksums.add(String.valueOf(result == OUTPUT ? takeOutput() : result));
      } while (System.nanoTime() < end);
      System.out.println(spent / 1e6 / runs + " " + String.join(",", checksums));
    }
  }

  /** The work to time, which gives a checksum, or the path that it wrote. */
  static Callable<Object> prepare(String method, int count) throws IOException {
    var numbers = method.equals("parseNumbers") ? Files.readAllBytes(Path.of("numbers")) : null;
    var names = method.startsWith("writeStrings")
        ? Files.readAllLines(Path.of("names")).toArray(String[]::new)
        : null;
    return switch (method) {
      case "parseNumbers" -> () -> sumNumbers(ByteBuffer.wrap(numbers), 0);
      case "readNumbers" -> () -> readNumbers(count);
      case "readNumbersByChannel" -> () -> readByChannel("numbers", DIRECT, Jdk::sumNumbers);
      case "readStrings" -> () -> readStrings(count);
      case "readStringsByChannel" -> () -> readByChannel("strings", HEAP, Jdk::sumStrings);
      case "readBytes" -> Jdk::readBytes;
      case "readBytesByChannel" -> () -> readByChannel("lines", DIRECT, Jdk::sumBytes);
      case "readLines" -> Jdk::readLines;
      case "writeNumbers" -> () -> writeNumbers(count);
      case "writeNumbersByChannel" -> () -> writeByChannel(count, i -> putNumbers(i, count));
      case "writeStrings" -> () -> writeStrings(count, names);
      case "writeStringsByChannel" -> () -> writeByChannel(count, i -> putStrings(i, count, names));
      default -> throw new IllegalArgumentException(method);
    };
  }

  static long takeOutput() throws IOException {
    var crc = new CRC32();
    crc.update(Files.readAllBytes(OUTPUT));
    Files.delete(OUTPUT);
    return crc.getValue();
  }

  static int weigh(String text) {
    return text.length() + text.charAt(0) + text.charAt(text.length() - 1);
  }

  // With streams.

  static BufferedInputStream open(String name) throws IOException {
    return new BufferedInputStream(new FileInputStream(name), BUFFER);
  }

  static DataOutputStream create() throws IOException {
    var file = new FileOutputStream(OUTPUT.toFile());
    return new DataOutputStream(new BufferedOutputStream(file, BUFFER));
  }

  static double readNumbers(int count) throws IOException {
    double sum = 0;
    try (var in = new DataInputStream(open("numbers"))) {
      for (int i = 0; i < count; i++) {
        sum += in.readInt() + in.readShort() + in.readDouble() + in.readByte() + in.readFloat();
      }
    }
    return sum;
  }

  static double readStrings(int count) throws IOException {
    double sum = 0;
    try (var in = new DataInputStream(open("strings"))) {
      for (int i = 0; i < count; i++) {
        sum += (double) in.readInt() + (int) in.readLong() + in.readDouble() + weigh(in.readUTF());
      }
    }
    return sum;
  }

  static int readBytes() throws IOException {
    int sum = 0;
    try (var in = open("lines")) {
      for (int value; (value = in.read()) >= 0; ) sum += value;
    }
    return sum;
  }

  static double readLines() throws IOException {
    double sum = 0;
    // Not a FileReader, which reads the file 8 KiB at a time.
    try (var in = new BufferedReader(new InputStreamReader(open("lines"), UTF_8), BUFFER)) {
      for (String line; (line = in.readLine()) != null; ) sum += weigh(line);
    }
    return sum;
  }

  static Path writeNumbers(int count) throws IOException {
    try (var out = create()) {
      for (int i = 0; i < count; i++) {
        out.writeInt(i * 31);
        out.writeShort(i & 0x7fff);
        out.writeDouble(i * 0.5);
        out.writeByte(i & 0x7f);
        out.writeFloat(i * 0.25f);
      }
    }
    return OUTPUT;
  }

  static Path writeStrings(int count, String[] names) throws IOException {
    try (var out = create()) {
      for (int i = 0; i < count; i++) {
        out.writeInt(i);
        out.writeLong((i & 1023) * 0x1_0000_0401L);
        out.writeDouble(i * 0.5);
        out.writeUTF(names[i & 1023]);
      }
    }
    return OUTPUT;
  }

  // With a ByteBuffer over a FileChannel.

  /** Adds the whole records in a buffer to a sum. */
  interface Summer {
    double add(ByteBuffer in, double sum);
  }

  /** Fills `DIRECT` with the records from a number on, and gives the number of the next. */
  interface Filler {
    int fill(int from);
  }

  static double readByChannel(String name, ByteBuffer buffer, Summer summer) throws IOException {
    double sum = 0;
    try (var channel = FileChannel.open(Path.of(name))) {
      for (buffer.clear(); channel.read(buffer) > 0; buffer.compact()) {
        sum = summer.add(buffer.flip(), sum);
      }
    }
    return sum;
  }

  static Path writeByChannel(int count, Filler filler) throws IOException {
    try (var channel = FileChannel.open(OUTPUT, CREATE, WRITE)) {
      for (int i = 0; i < count; DIRECT.clear()) {
        i = filler.fill(i);
        for (DIRECT.flip(); DIRECT.hasRemaining(); ) channel.write(DIRECT);
      }
    }
    return OUTPUT;
  }

  static double sumNumbers(ByteBuffer in, double sum) {
    while (in.remaining() >= NUMBER_RECORD) {
      sum += in.getInt() + in.getShort() + in.getDouble() + in.get() + in.getFloat();
    }
    return sum;
  }

  static double sumStrings(ByteBuffer in, double sum) {
    // A record's string follows 20 bytes of numbers and 2 of length.
    while (in.remaining() >= 22 && in.remaining() >= 22 + in.getChar(in.position() + 20)) {
      sum += (double) in.getInt() + (int) in.getLong() + in.getDouble();
      int length = in.getChar();
      sum += weigh(new String(in.array(), in.position(), length, UTF_8));
      in.position(in.position() + length);
    }
    return sum;
  }

  static double sumBytes(ByteBuffer in, double before) {
    int sum = (int) before;
    while (in.hasRemaining()) sum += in.get() & 0xff;
    return sum;
  }

  static int putNumbers(int i, int count) {
    for (; i < count && DIRECT.remaining() >= NUMBER_RECORD; i++) {
      DIRECT.putInt(i * 31).putShort((short) (i & 0x7fff)).putDouble(i * 0.5)
          .put((byte) (i & 0x7f)).putFloat(i * 0.25f);
    }
    return i;
  }

  static int putStrings(int i, int count, String[] names) {
    for (; i < count && DIRECT.remaining() >= LONGEST_STRING_RECORD; i++) {
      byte[] name = names[i & 1023].getBytes(UTF_8);
      DIRECT.putInt(i).putLong((i & 1023) * 0x1_0000_0401L).putDouble(i * 0.5)
          .putShort((short) name.length).put(name);
    }
    return i;
  }
}
