package startup;

import io.r2dbc.spi.ConnectionFactories;
import java.sql.DriverManager;
import java.sql.SQLException;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Usage: Startup URL. Prints what a driver gets that reads the catalog before it does its work. */
public final class Startup {
  private Startup() {}

  public static void main(String[] arguments) throws SQLException {
    var url = arguments[0];
    if (url.startsWith("r2dbc:")) {
      var connection = Mono.from(ConnectionFactories.get(url).create()).block();
      var query = connection.createStatement("select title from books where id = $1").bind(0, 1);
      var titles = Flux.from(query.execute()).flatMap(it -> it.map(row -> row.get("title")));
      System.out.println(titles.blockLast());
      Mono.from(connection.close()).block();
      return;
    }
    try (var connection = DriverManager.getConnection(url);
        var call = connection.prepareCall("{call discount(?, ?)}")) {
      call.setString("author", "Herbert");
      call.setInt("percent", 50);
      System.out.println(call.executeUpdate());
    }
  }
}
