package bookstore;

import com.zaxxer.hikari.HikariDataSource;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Path;

/** Usage: Main DRIVER URL [CONTROL_FILE] */
public final class Main {
  private Main() {}

  public static void main(String[] arguments) throws IOException {
    var url = URI.create(arguments[1]);
    var postgres = url.getScheme().equals("postgres");
    var jdbcUrl = "jdbc:%s://%s:%d%s?user=%s%s".formatted(
        postgres ? "postgresql" : "mysql", url.getHost(), url.getPort(), url.getPath(),
        url.getUserInfo(), url.getQuery() == null ? "" : "&" + url.getQuery());
    var scenario = new Scenario(postgres, arguments.length > 2 ? Path.of(arguments[2]) : null);

    if (arguments[0].equals("spring")) {
      try (var context = WithSpring.start(jdbcUrl)) {
        scenario.run(context.getBean(WithSpring.class));
      }
      return;
    }
    try (var pool = new HikariDataSource()) {
      pool.setJdbcUrl(jdbcUrl);
      pool.setMaximumPoolSize(1);
      scenario.run(arguments[0].equals("jdbi") ? new WithJdbi(pool) : new WithJdbc(pool));
    }
  }
}
