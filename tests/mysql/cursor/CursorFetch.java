import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.Driver;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.util.List;
import java.util.Properties;

/** Counts rows through a cursor. It takes a port, and then jars of Connector/J. */
public final class CursorFetch {
  private CursorFetch() {}

  public static void main(String[] arguments) throws Exception {
    String url =
        "jdbc:mysql://127.0.0.1:" + arguments[0] + "/app?user=u&useCursorFetch=true&socketTimeout=60000";
    for (String jar : List.of(arguments).subList(1, arguments.length)) {
      URL[] path = {Path.of(jar).toUri().toURL()};
      ClassLoader loader = new URLClassLoader(path, ClassLoader.getPlatformClassLoader());
      Driver driver = (Driver) loader.loadClass("com.mysql.cj.jdbc.Driver").getConstructor().newInstance();
      try (Connection connection = driver.connect(url, new Properties());
          PreparedStatement query = connection.prepareStatement("select id from t where id > ?")) {
        System.out.print(connection.getMetaData().getDriverVersion().split("[- ]")[3] + ":");
        query.setFetchSize(2);
        for (int above : new int[] {9, 0, 9}) {
          query.setInt(1, above);
          int count = 0;
          try (ResultSet rows = query.executeQuery()) {
            while (rows.next()) {
              count++;
            }
          }
          System.out.print(" " + count);
        }
        System.out.println();
      }
    }
  }
}
