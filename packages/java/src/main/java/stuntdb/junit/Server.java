package stuntdb.junit;

import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.regex.Pattern;

/**
 * The one server of this JVM. It outlives JUnit's run, since a build tool may start several runs
 * that share a Spring context.
 */
final class Server {
  /** One flag, which may have double quotes around it. */
  private static final Pattern FLAG = Pattern.compile("\"([^\"]*)\"|(\\S+)");

  private static Server current;
  private static StuntdbException startFailure;

  private final Address control;
  private final Address application;

  /** This is null unless the server is ours and records. */
  private final ServerProcess recorder;

  /** This is null if the server was joined. */
  private final Path folder;

  private Database shared;

  private Server(String postgres, Optional<String> mysql, Path folder, ServerProcess recorder) {
    this.folder = folder;
    this.control = address(postgres);
    this.application = mysql.map(Server::address).orElse(control);
    this.recorder = recorder;
  }

  static synchronized Server get() {
    if (current == null && startFailure == null) {
      try {
        current = variable("STUNTDB_URL").map(Server::join).orElseGet(Server::start);
      } catch (StuntdbException failure) {
        startFailure = failure;
      }
    }
    if (current == null) {
      throw new StuntdbException(startFailure.getMessage());
    }
    return current;
  }

  /** Ends a server that records, so that a recording that cannot be written fails the run. */
  static synchronized void finishRecording(boolean passed) {
    if (current != null && current.recorder != null) {
      var recorder = current.recorder;
      current = null;
      recorder.stop(passed);
    }
  }

  Database newDatabase(String scenario) {
    // The server takes any name, so a misspelt one would get the root's handlers alone.
    if (folder != null && Files.isDirectory(folder) && !Files.exists(folder.resolve(scenario))) {
      throw new StuntdbException("there is no named scenario " + folder.resolve(scenario));
    }
    var suffix = UUID.randomUUID().toString().replace("-", "").substring(16);
    var name = (scenario.isEmpty() ? "test_" : scenario + "__") + suffix;
    return new Database(name, control, application);
  }

  synchronized Database shared() {
    if (shared == null) {
      shared = newDatabase("");
    }
    return shared;
  }

  private static Server join(String url) {
    var mysql = variable("STUNTDB_MYSQL_URL");
    if (mysql.isEmpty() && Settings.isOn("mysql")) {
      throw new StuntdbException(
          "stuntdb.mysql is on, but only STUNTDB_URL is set: give `stuntdb run` the flag --mysql");
    }
    return new Server(url, mysql, null, null);
  }

  private static Server start() {
    var isMysql = Settings.isOn("mysql");
    var folder = Path.of(Settings.get("scenario").orElse("db")).toAbsolutePath();
    var command = new ArrayList<String>();
    command.addAll(List.of(Binary.find(), "serve", folder.toString()));
    command.addAll(List.of("--port", "0", "--quiet", "--until-stdin-closes"));
    command.addAll(isMysql ? List.of("--mysql") : List.of());
    Settings.get("mode").ifPresent(mode -> command.addAll(List.of("--mode", mode)));
    FLAG.matcher(Settings.get("flags").orElse(""))
        .results()
        .forEach(flag -> command.add(flag.group(flag.group(1) == null ? 2 : 1)));

    var process = new ServerProcess(command);
    var postgres = process.nextUrl();
    var mysql = isMysql || command.contains("--mysql") ? process.nextUrl() : null;
    var records = String.join(" ", command).matches("(?s).* --mode[ =]record( .*)?");
    return new Server(postgres, Optional.ofNullable(mysql), folder, records ? process : null);
  }

  /** The URL that {@code serve} prints has no password, so that comes from the environment. */
  private static Address address(String url) {
    try {
      var uri = new URI(url).parseServerAuthority();
      if (uri.getScheme() == null || uri.getHost() == null || uri.getPort() < 0) {
        throw new URISyntaxException(url, "it needs a scheme, a host and a port");
      }
      var login = Optional.ofNullable(uri.getUserInfo()).orElse("stuntdb").split(":", 2);
      var password = login.length > 1 ? login[1] : variable("STUNTDB_PASSWORD").orElse(null);
      return new Address(uri.getScheme(), login[0], password, uri.getHost(), uri.getPort());
    } catch (URISyntaxException error) {
      // The exception's own message would repeat the password.
      throw new StuntdbException(
          "STUNTDB_URL or STUNTDB_MYSQL_URL is no URL of stuntdb: " + error.getReason());
    }
  }

  private static Optional<String> variable(String name) {
    return Optional.ofNullable(System.getenv(name)).filter(value -> !value.isEmpty());
  }
}
