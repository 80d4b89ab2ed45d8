import java.io.*;
import java.util.zip.*;

/** Prints the name and size of each entry on standard input. The JDK verifies every CRC. */
public class ReadStream {
  public static void main(String[] args) throws IOException {
    var input = new ZipInputStream(new BufferedInputStream(System.in));
    for (ZipEntry entry; (entry = input.getNextEntry()) != null;) {
      System.out.println(input.transferTo(OutputStream.nullOutputStream()) + " " + entry.getName());
    }
  }
}
