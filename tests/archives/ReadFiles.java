import java.io.*;
import java.util.*;
import java.util.zip.*;

/** Prints a line for each archive: the content of its entries in base64, or "refused". */
public class ReadFiles {
  public static void main(String[] paths) {
    for (String path : paths) {
      try (var zip = new ZipFile(path)) {
        var all = new ByteArrayOutputStream();
        for (ZipEntry entry : Collections.list(zip.entries())) zip.getInputStream(entry).transferTo(all);
        System.out.println(Base64.getEncoder().encodeToString(all.toByteArray()));
      } catch (IOException | IllegalArgumentException refusal) {
        System.out.println("refused");
      }
    }
  }
}
