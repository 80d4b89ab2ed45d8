import java.io.*;
import java.lang.reflect.*;
import java.nio.*;
import java.util.*;

/**
 * Makes the calls on its input, one a line, on a ByteBuffer or a view of one. For each it prints the
 * result, the position, the limit, and all the bytes.
 */
public class BufferCalls {
  static final HexFormat HEX = HexFormat.of();
  static byte[] memory;
  static Buffer buffer;
  static Class<?> type;
  static Class<?> element;

  public static void main(String[] args) throws Exception {
    var output = new StringBuilder();
    for (String line : new BufferedReader(new InputStreamReader(System.in)).lines().toList()) {
      String result;
      try {
        result = call(line.split(" "));
      } catch (InvocationTargetException error) {
        result = error.getCause().getClass().getSimpleName();
      }
      output.append(result + " " + buffer.position() + " " + buffer.limit() + " ");
      output.append(HEX.formatHex(memory) + "\n");
    }
    System.out.print(output);
  }

  static String call(String[] words) throws Exception {
    switch (words[0]) {
      case "open":
        return open(words);
      case "toString":
        return show(buffer.toString().toCharArray());
      case "compare":
        var other = ByteBuffer.wrap(HEX.parseHex(words[1].substring(1)));
        return buffer.equals(other) + "," + ((ByteBuffer) buffer).compareTo(other);
    }
    var types = new Class<?>[words.length - 1];
    var values = new Object[types.length];
    Object array = null;
    // "i3" is an index or a count, "v3" an element, and "a3" an array of the elements 1, 2 and 3.
    for (int i = 0; i < types.length; i++) {
      char kind = words[i + 1].charAt(0);
      int number = Integer.parseInt(words[i + 1].substring(1));
      types[i] = kind == 'i' ? int.class : kind == 'v' ? element : element.arrayType();
      values[i] = kind == 'i' ? (Object) number : kind == 'v' ? elementOf(number) : arrayOf(number);
      if (kind == 'a') array = values[i];
    }
    Object result = type.getMethod(words[0], types).invoke(buffer, values);
    return array != null ? show(array) : result == buffer ? "this" : show(result);
  }

  static String open(String[] words) throws Exception {
    memory = HEX.parseHex(words[2]);
    var bytes = ByteBuffer.wrap(memory).position(Integer.parseInt(words[3]));
    if (Boolean.parseBoolean(words[4])) bytes = bytes.asReadOnlyBuffer();
    if (Boolean.parseBoolean(words[5])) bytes.order(ByteOrder.LITTLE_ENDIAN);
    type = Class.forName("java.nio." + words[1] + "Buffer");
    element = type.getMethod("get").getReturnType();
    buffer = type == ByteBuffer.class
        ? bytes
        : (Buffer) ByteBuffer.class.getMethod("as" + words[1] + "Buffer").invoke(bytes);
    return "" + buffer.capacity();
  }

  static Object elementOf(int number) {
    if (element == char.class) return (char) number;
    if (element == byte.class) return (byte) number;
    if (element == short.class) return (short) number;
    return number;
  }

  static Object arrayOf(int length) {
    Object array = Array.newInstance(element, length);
    for (int i = 0; i < length; i++) Array.set(array, i, elementOf(i + 1));
    return array;
  }

  static String show(Object value) {
    if (value instanceof Character unit) return "" + (int) unit;
    if (value instanceof Float || value instanceof Double) {
      return "" + Double.doubleToLongBits(((Number) value).doubleValue());
    }
    if (!value.getClass().isArray()) return value.toString();
    var items = new StringJoiner(",", "[", "]");
    for (int i = 0; i < Array.getLength(value); i++) items.add(show(Array.get(value, i)));
    return items.toString();
  }
}
