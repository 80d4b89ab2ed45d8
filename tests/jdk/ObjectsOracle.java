import java.io.*;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.math.*;
import java.time.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * The JDK's side of the object tests. Streams come and go as a bundle: for each, a UTF name, an int
 * size and the bytes.
 *
 * <p>"small" and "large" write bundles. "same" reads one, and prints for each stream whether it holds
 * the value of that name. To make the fixture:
 *
 * <pre>java tests/jdk/ObjectsOracle.java small &gt; tests/jdk/objects.bin</pre>
 */
@SuppressWarnings("serial")
public class ObjectsOracle {
  enum Colour { RED, GREEN { @Override public String toString() { return "green"; } } }

  record Pair(int left, String right) implements Serializable {}

  static class Primitives implements Serializable {
    static final long serialVersionUID = 1;
    boolean z = true;
    byte b = -128;
    char c = '\u20ac';
    short s = -32768;
    int i = Integer.MIN_VALUE;
    long j = Long.MAX_VALUE;
    float f = 0.1f;
    double d = -0.0;
    transient int skipped = 9;
  }

  static class Node implements Serializable {
    static final long serialVersionUID = 2;
    int id;
    Node next;

    static Node chain(int length, boolean isRing) {
      Node last = new Node(), first = last;
      for (int id = 1; id < length; id++) (last = last.next = new Node()).id = id;
      if (isRing) last.next = first;
      return first;
    }
  }

  static class Base implements Serializable {
    static final long serialVersionUID = 3;
    String name = "base";
    transient int secret = 7;

    private void writeObject(ObjectOutputStream out) throws IOException {
      out.defaultWriteObject();
      out.writeInt(secret);
      out.writeObject(new Date(5));
      out.writeUTF("end of base");
    }

    private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
      in.defaultReadObject();
      secret = in.readInt();
      if (!in.readObject().equals(new Date(5)) || !in.readUTF().equals("end of base")) {
        throw new InvalidObjectException("wrong extra data");
      }
    }
  }

  static class Middle extends Base {
    static final long serialVersionUID = 4;
    long count = 2;
  }

  static class Derived extends Middle {
    static final long serialVersionUID = 5;
    String name = "derived";

    private void writeObject(ObjectOutputStream out) throws IOException {
      out.defaultWriteObject();
      out.writeDouble(1.5);
    }
  }

  public static class Money implements Externalizable {
    static final long serialVersionUID = 6;
    long cents = 1999;
    String currency = "EUR";

    public void writeExternal(ObjectOutput out) throws IOException {
      out.writeLong(cents);
      out.writeObject(currency);
    }

    public void readExternal(ObjectInput in) throws IOException, ClassNotFoundException {
      cents = in.readLong();
      currency = (String) in.readObject();
    }
  }

  public static class Tip extends Money {}

  /** These two never call defaultWriteObject, against the specification but like much real code. */
  static class Terse implements Serializable {
    int number = 5;
    String text = "t";

    private void writeObject(ObjectOutputStream out) throws IOException {
      out.writeInt(number);
      out.writeObject(text);
    }

    private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
      number = in.readInt();
      text = (String) in.readObject();
    }
  }

  static class TerseText implements Serializable {
    String first = "a", second = "b";

    private void writeObject(ObjectOutputStream out) throws IOException {
      out.writeObject(first);
      out.writeUTF(second);
    }

    private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
      first = (String) in.readObject();
      second = in.readUTF();
    }
  }

  /** These three write other data before their fields, which is against the specification too. */
  static class Late implements Serializable {
    boolean flag = true;

    private void writeObject(ObjectOutputStream out) throws IOException {
      out.writeInt(1);
      out.defaultWriteObject();
    }

    private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
      if (in.readInt() != 1) throw new InvalidObjectException("wrong version");
      in.defaultReadObject();
    }
  }

  static class Later implements Serializable {
    long id;
    String name = "n";

    Later(long id) { this.id = id; }

    private void writeObject(ObjectOutputStream out) throws IOException {
      out.writeObject("head");
      out.writeInt(1);
      out.defaultWriteObject();
      out.writeByte(2);
    }

    private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
      boolean isRight = in.readObject().equals("head") && in.readInt() == 1;
      in.defaultReadObject();
      if (!isRight || in.readByte() != 2) throw new InvalidObjectException("wrong extra data");
    }
  }

  static class Last implements Serializable {
    int count;

    Last(int count) { this.count = count; }

    private void writeObject(ObjectOutputStream out) throws IOException {
      out.writeInt(count);
      for (int i = 0; i < count; i++) out.writeObject("item " + i);
      out.defaultWriteObject();
    }

    private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
      for (int left = in.readInt(); left > 0; left--) in.readObject();
      in.defaultReadObject();
    }
  }

  /** Its block of two bytes is as long as its field would be. */
  static class Narrow implements Serializable {
    int number = 5;

    private void writeObject(ObjectOutputStream out) throws IOException {
      out.writeShort(number);
    }

    private void readObject(ObjectInputStream in) throws IOException {
      number = in.readShort();
    }
  }

  static class Dotted extends Base {
    private static final ObjectStreamField[] serialPersistentFields = {
      new ObjectStreamField("a.b", int.class), new ObjectStreamField("name", int.class),
      new ObjectStreamField("super.name", int.class),
      new ObjectStreamField("extra.ObjectsOracle$Base", int.class)};
    transient int[] values = {1, 2, 3, 4};

    private void writeObject(ObjectOutputStream out) throws IOException {
      var fields = out.putFields();
      for (int i = 0; i < 4; i++) fields.put(serialPersistentFields[i].getName(), values[i]);
      out.writeFields();
    }

    private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
      var fields = in.readFields();
      values = new int[4];
      for (int i = 0; i < 4; i++) values[i] = fields.get(serialPersistentFields[i].getName(), 0);
    }
  }

  static class Tagged extends ArrayList<String> {
    private void writeObject(ObjectOutputStream out) throws IOException {
      out.defaultWriteObject();
      out.writeObject("tag");
    }
  }

  static class Bulky implements Serializable {
    private void writeObject(ObjectOutputStream out) throws IOException {
      for (int i = 0; i < 700; i++) out.writeInt(i);
    }
  }

  static class Awkward implements Serializable {
    Object __proto__ = new Pair(1, "polluted"), constructor = "c", toString = "s", then = "t";
  }

  static class Handler implements InvocationHandler, Serializable {
    public Object invoke(Object proxy, Method method, Object[] args) {
      return method.getName().equals("equals") ? (Object) false : null;
    }
  }

  static class Cache extends LinkedHashMap<String, Integer> {
    int limit = 3;
  }

  static class User implements Serializable {
    static final long serialVersionUID = -7;
    String name = "Ada", password;
    int age = 36;
    Long id = 12L;
    Double score = 3.0;
    Character initial = 'A';
    BigInteger wealth = BigInteger.TEN;
    Colour colour = Colour.GREEN;
    String[] tags = {"x", null};
    int[][] grid = {{1}, {2, 3}};
    boolean[] flags = {true, false};
    Node node = Node.chain(2, false);
  }

  static <T extends Map<String, Integer>> T fill(T map) {
    map.put("a", 1);
    map.put("b", 2);
    return map;
  }

  static Map<String, Object> small() {
    var all = new LinkedHashMap<String, Object>();
    var ab = List.of("a", "b");
    all.put("null", null);
    all.put("string", "a\0\u00e9\ud83d\ude00\ud800");
    all.put("empty string", "");
    all.put("boxes", new Object[] {true, (byte) -1, 'x', (short) -2, 3, 4L, 0.5f, Double.NaN});
    all.put("primitives", new Primitives());
    all.put("boolean[]", new boolean[] {true, false});
    all.put("byte[]", new byte[] {1, -1});
    all.put("char[]", new char[] {'a', '\uffff'});
    all.put("short[]", new short[] {1, -2});
    all.put("int[]", new int[] {1, -2});
    all.put("long[]", new long[] {1, Long.MIN_VALUE});
    all.put("float[]", new float[] {1.5f, Float.NaN});
    all.put("double[]", new double[] {0.1, Double.NEGATIVE_INFINITY});
    all.put("int[][]", new int[][] {{1}, {}, null});
    all.put("String[]", new String[] {"a", null, "a"});
    all.put("enums", new Object[] {"RED", Colour.RED, Colour.GREEN, Colour.RED});
    all.put("classes", new Object[] {String.class, int.class, int[].class, List.class, Colour.class});
    all.put("descriptor", ObjectStreamClass.lookup(Node.class));
    all.put("record", new Pair(1, "r"));
    all.put("ring", Node.chain(3, true));
    all.put("hierarchy", new Derived());
    all.put("externalizable", new Money());
    all.put("externalizable subclass", new Tip());
    all.put("no fields written", new Object[] {new Terse(), new Terse(), "after"});
    all.put("no object fields written", new TerseText());
    all.put("late fields", new Late());
    all.put("late fields like tags", java.util.stream.LongStream.range(0x6f, 0x80)
        .mapToObj(first -> new Later(first << 56)).toArray());
    all.put("fields last", new Object[] {new Last(0), new Last(5), new Terse(), new Late()});
    all.put("narrow", new Narrow());
    all.put("dotted names", new Dotted());
    all.put("list subclass", new Tagged());
    all.put("long extra data", new Bulky());
    all.put("awkward names", new Awkward());
    all.put("proxy", Proxy.newProxyInstance(
        Handler.class.getClassLoader(), new Class<?>[] {Runnable.class, Cloneable.class}, new Handler()));
    all.put("user", new User());
    all.put("ArrayList", new ArrayList<>(ab));
    all.put("LinkedList", new LinkedList<>(ab));
    all.put("ArrayDeque", new ArrayDeque<>(ab));
    all.put("PriorityQueue", new PriorityQueue<>(ab));
    all.put("Vector", new Vector<>(ab));
    var stack = new Stack<String>();
    stack.addAll(ab);
    all.put("Stack", stack);
    all.put("Arrays.asList", Arrays.asList("a", "b"));
    all.put("List.of", ab);
    all.put("Stream.toList", ab.stream().toList());
    all.put("unmodifiableList", Collections.unmodifiableList(new ArrayList<>(ab)));
    all.put("synchronizedList", Collections.synchronizedList(new LinkedList<>(ab)));
    all.put("checkedList", Collections.checkedList(new ArrayList<>(ab), String.class));
    all.put("CopyOnWriteArrayList", new CopyOnWriteArrayList<>(ab));
    all.put("ConcurrentLinkedQueue", new ConcurrentLinkedQueue<>(ab));
    all.put("ConcurrentLinkedDeque", new ConcurrentLinkedDeque<>(ab));
    all.put("LinkedBlockingQueue", new LinkedBlockingQueue<>(ab));
    all.put("LinkedBlockingDeque", new LinkedBlockingDeque<>(ab));
    all.put("HashSet", new HashSet<>(ab));
    all.put("LinkedHashSet", new LinkedHashSet<>(ab));
    var sorted = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);
    sorted.addAll(ab);
    all.put("TreeSet", sorted);
    all.put("Set.of", Set.of("a"));
    all.put("unmodifiableSet", Collections.unmodifiableSet(new TreeSet<>(ab)));
    all.put("EnumSet", EnumSet.allOf(Colour.class));
    all.put("HashMap", fill(new HashMap<>()));
    all.put("LinkedHashMap", fill(new LinkedHashMap<>()));
    all.put("TreeMap", fill(new TreeMap<>()));
    all.put("Hashtable", fill(new Hashtable<>()));
    all.put("ConcurrentHashMap", fill(new ConcurrentHashMap<>()));
    all.put("ConcurrentSkipListMap", fill(new ConcurrentSkipListMap<>()));
    all.put("unmodifiableMap", Collections.unmodifiableMap(fill(new HashMap<>())));
    all.put("synchronizedMap", Collections.synchronizedMap(fill(new TreeMap<>())));
    all.put("checkedMap", Collections.checkedMap(fill(new HashMap<>()), String.class, Integer.class));
    all.put("map subclass", fill(new Cache()));
    all.put("Map.of", Map.of("a", 1));
    all.put("IdentityHashMap", new IdentityHashMap<>(Map.of(Colour.RED, 1)));
    all.put("EnumMap", new EnumMap<>(Map.of(Colour.RED, 1)));
    var properties = new Properties();
    properties.put("k", "v");
    all.put("Properties", properties);
    var middle = new Properties(properties);
    middle.putAll(Map.of("m", "middle", "o", "hidden"));
    var outer = new Properties(middle);
    outer.put("o", "outer");
    all.put("Properties with defaults", outer);
    all.put("empties", new Object[] {Collections.emptyList(), Collections.emptySet(), Collections.emptyMap()});
    all.put("singletons", new Object[] {
      Collections.singletonList("a"), Collections.singleton("a"), Collections.singletonMap("a", null)});
    var loop = new ArrayList<Object>();
    var view = Collections.unmodifiableList(loop);
    var table = new HashMap<String, Object>();
    loop.addAll(List.of(view, table));
    table.put("list", loop);
    all.put("collections in a cycle", view);
    all.put("dates", new Object[] {new Date(-1), new java.sql.Date(86400000), new java.sql.Timestamp(-1500)});
    all.put("BigIntegers", new Object[] {BigInteger.ZERO, BigInteger.valueOf(-255), BigInteger.TWO.pow(100)});
    all.put("BigDecimal", new BigDecimal("-12.50"));
    all.put("UUID", new UUID(1, -2));
    all.put("Instant", Instant.ofEpochSecond(1700000000, 5000000));
    all.put("AtomicInteger", new AtomicInteger(4));
    return all;
  }

  static Map<String, Object> large() {
    var all = new LinkedHashMap<String, Object>();
    all.put("longest short string", "a".repeat(65535));
    all.put("long string", "\u20ac".repeat(21846));
    all.put("chain", Node.chain(1000, false));
    all.put("large array", new Random(1).longs(100000).toArray());
    var map = new HashMap<Integer, Object>();
    for (int i = 0; i < 20000; i++) map.put(i, new Pair(i, "v" + i));
    all.put("large map", map);
    var exception = new IllegalStateException("outer", new IOException("inner"));
    // The frames below this method differ from one mode to another.
    exception.setStackTrace(Arrays.copyOf(exception.getStackTrace(), 1));
    exception.getCause().setStackTrace(new StackTraceElement[0]);
    all.put("exception", exception);
    all.put("time", List.of(LocalDate.of(2020, 2, 29), Duration.ofMillis(1),
        ZonedDateTime.of(2020, 1, 1, 0, 0, 0, 0, ZoneId.of("Europe/Paris"))));
    Set<String> keys = ConcurrentHashMap.newKeySet();
    Set<String> fromMap = Collections.newSetFromMap(new TreeMap<>());
    var backed = List.of(
        keys, fromMap, new CopyOnWriteArraySet<String>(), new ConcurrentSkipListSet<String>());
    for (var set : backed) set.addAll(List.of("a", "b"));
    all.put("backed sets", backed);
    all.put("times and their texts", times().stream()
        .map(value -> new Object[] {value, value.toString()}).toArray());
    all.put("miscellany", new Object[] {Locale.FRANCE, new StringBuilder("s"), new StringBuffer("t"),
        BitSet.valueOf(new long[] {5}), new File("f"), java.net.URI.create("a:b"), Currency.getInstance("EUR"),
        java.util.regex.Pattern.compile("a+"), new GregorianCalendar(2020, 1, 2), new Random(1)});
    return all;
  }

  static List<Object> times() {
    var all = new ArrayList<Object>(List.of(Instant.MIN, Instant.MAX, Instant.EPOCH, LocalDate.MIN,
        LocalDateTime.MAX, Duration.ZERO, Period.ZERO, Duration.ofSeconds(Long.MIN_VALUE)));
    var random = new Random(1);
    var zones = List.of("UTC", "Z", "Europe/Paris", "-03:30", "+01:02:03", "GMT+2");
    for (int i = 0; i < 300; i++) {
      long unit = new long[] {1, 10, 60, 3600}[random.nextInt(4)];
      long seconds = (random.nextLong() >> 22 + random.nextInt(42)) / unit * unit;
      int nanos = new int[] {0, 0, 1, 1000, 1000000}[random.nextInt(5)] * random.nextInt(1000);
      var zoned = Instant.ofEpochSecond(seconds, nanos).atZone(ZoneId.of(zones.get(i % 6)));
      all.addAll(List.of(zoned, zoned.toInstant(), zoned.toLocalDate(), zoned.toLocalTime(),
          zoned.toLocalDateTime(), zoned.getZone(), zoned.getOffset(), zoned.toOffsetDateTime(),
          OffsetTime.from(zoned), Year.from(zoned), YearMonth.from(zoned), MonthDay.from(zoned),
          Duration.ofSeconds(seconds, nanos), Period.of(i % 3 - 1, i % 11, -i % 5)));
    }
    return all;
  }

  /** What the plain values of the tests must arrive as. */
  static Map<String, Object> plain() {
    var all = new LinkedHashMap<String, Object>();
    all.put("numbers", new ArrayList<>(List.of(1, 1.5, -0.0, 2147483648.0, 5L, true,
        BigInteger.TWO.pow(63), BigInteger.TWO.pow(70).negate())));
    all.put("Date", new Date(-1234567890123L));
    var many = new LinkedHashMap<Integer, String>();
    for (int i = 100; i > 0; i--) many.put(i, "v" + i);
    all.put("ordered map", many);
    all.put("bytes in a list", new ArrayList<>(List.of(new byte[] {1, -1})));
    var loop = new ArrayList<Object>();
    loop.add(new Object[] {loop});
    all.put("list in a cycle", loop);
    return all;
  }

  interface Script {
    void run(ObjectOutputStream out) throws IOException;
  }

  static Map<String, byte[]> scripts() throws IOException {
    var all = new LinkedHashMap<String, byte[]>();
    all.put("mixed", stream(out -> {
      var shared = new Date(1);
      out.writeInt(1);
      out.writeUTF("two");
      out.writeObject(shared);
      out.writeObject(shared);
      out.writeByte(3);
      for (int i = 0; i < 300; i++) out.writeLong(i);
      out.reset();
      out.writeObject(shared);
      out.writeBoolean(true);
    }));
    all.put("aborted", stream(out -> {
      try {
        out.writeObject(new Object[] {"a", new Object()});
      } catch (NotSerializableException expected) {
        out.writeObject("after");
      }
    }));
    all.put("protocol 1", stream(out -> {
      out.useProtocolVersion(ObjectStreamConstants.PROTOCOL_VERSION_1);
      out.writeObject(new Money());
    }));
    var bytes = new ByteArrayOutputStream();
    try (var out = new ObjectOutputStream(bytes) {
      @Override protected void annotateClass(Class<?> type) throws IOException {
        writeObject("codebase");
        writeByte(1);
      }
    }) {
      out.writeObject(new Pair(1, "r"));
    }
    all.put("annotated", bytes.toByteArray());
    return all;
  }

  static byte[] stream(Script script) throws IOException {
    var bytes = new ByteArrayOutputStream();
    try (var out = new ObjectOutputStream(bytes)) {
      script.run(out);
    }
    return bytes.toByteArray();
  }

  static byte[] serialize(Object value) throws IOException {
    return stream(out -> out.writeObject(value));
  }

  static Object deserialize(byte[] bytes) throws Exception {
    return new ObjectInputStream(new ByteArrayInputStream(bytes)).readObject();
  }

  /** Most classes here have no equals, and a cycle would overflow it, so graphs compare as bytes. */
  static boolean same(Object expected, byte[] bytes) throws Exception {
    Object ours = deserialize(bytes), theirs = deserialize(serialize(expected));
    return Arrays.equals(canonical(ours), canonical(theirs));
  }

  /** Equal strings count as one, since JavaScript's have no identity. */
  static byte[] canonical(Object value) throws IOException {
    var bytes = new ByteArrayOutputStream();
    try (var out = new ObjectOutputStream(bytes) {
      { enableReplaceObject(true); }

      @Override protected Object replaceObject(Object object) {
        return object instanceof String text ? text.intern() : object;
      }
    }) {
      out.writeObject(value);
    }
    return bytes.toByteArray();
  }

  static void run(String mode) throws Exception {
    if (mode.equals("same")) {
      var expected = small();
      expected.putAll(large());
      expected.putAll(plain());
      var in = new DataInputStream(new ByteArrayInputStream(System.in.readAllBytes()));
      while (in.available() > 0) {
        String name = in.readUTF();
        byte[] bytes = in.readNBytes(in.readInt());
        if (!expected.containsKey(name)) throw new IllegalArgumentException(name);
        try {
          System.out.println(name + ": " + same(expected.get(name), bytes));
        } catch (IOException | RuntimeException error) {
          System.out.println(name + ": " + error);
        }
      }
      return;
    }
    var streams = new LinkedHashMap<String, byte[]>();
    for (var entry : (mode.equals("small") ? small() : large()).entrySet()) {
      streams.put(entry.getKey(), serialize(entry.getValue()));
    }
    if (mode.equals("small")) scripts().forEach((name, bytes) -> streams.put("script: " + name, bytes));
    var out = new DataOutputStream(System.out);
    for (var entry : streams.entrySet()) {
      out.writeUTF(entry.getKey());
      out.writeInt(entry.getValue().length);
      out.write(entry.getValue());
    }
    out.flush();
  }

  public static void main(String[] args) throws Exception {
    // The chain needs a deep stack.
    var task = new FutureTask<>(() -> { run(args[0]); return null; });
    new Thread(null, task, "oracle", 1 << 26).start();
    task.get();
  }
}
