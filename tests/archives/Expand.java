import java.io.*;
import java.util.Arrays;
import java.util.zip.*;

/** Prints whether each file inflates to standard input. A file's extension is its format. */
public class Expand {
  public static void main(String[] paths) throws IOException {
    byte[] content = System.in.readAllBytes();
    for (String path : paths) {
      var file = new FileInputStream(path);
      try (var in = path.endsWith(".gzip")
          ? new GZIPInputStream(file)
          : new InflaterInputStream(file, new Inflater(path.endsWith(".raw")))) {
        System.out.println(Arrays.equals(in.readAllBytes(), content));
      }
    }
  }
}
