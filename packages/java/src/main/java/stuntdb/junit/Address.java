package stuntdb.junit;

import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;

/** Where one protocol of the server listens, and how to log in. The password may be null. */
record Address(String scheme, String user, String password, String host, int port) {
  String url(String database) {
    var login = escape(user) + (password == null ? "" : ":" + escape(password));
    return scheme + "://" + login + "@" + this + "/" + escape(database);
  }

  String jdbcUrl(String database) {
    var driver = scheme.equals("mysql") ? "mysql" : "postgresql";
    var login = "?user=" + escape(user) + (password == null ? "" : "&password=" + escape(password));
    return "jdbc:" + driver + "://" + this + "/" + escape(database) + login;
  }

  @Override
  public String toString() {
    return host + ":" + port;
  }

  private static String escape(String text) {
    return URLEncoder.encode(text, StandardCharsets.UTF_8).replace("+", "%20");
  }
}
