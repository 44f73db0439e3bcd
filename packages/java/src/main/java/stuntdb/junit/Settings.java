package stuntdb.junit;

import java.io.IOException;
import java.util.Locale;
import java.util.Optional;
import java.util.Properties;
import java.util.stream.Stream;

/** The options of the run. Spring asks for them where no JUnit context is at hand. */
final class Settings {
  private static final String FILE = "junit-platform.properties";

  private Settings() {}

  /** Reads the system property {@code stuntdb.NAME}, else {@code STUNTDB_NAME}, else the file. */
  static Optional<String> get(String name) {
    var key = "stuntdb." + name;
    var variable = "STUNTDB_" + name.toUpperCase(Locale.ROOT);
    return Stream.of(System.getProperty(key), System.getenv(variable), file().getProperty(key))
        .filter(value -> value != null && !value.isBlank())
        .map(String::strip)
        .findFirst();
  }

  static boolean isOn(String name) {
    var value = get(name).orElse("false");
    if (!value.matches("(?i)true|1|false|0")) {
      throw new StuntdbException("stuntdb." + name + " must be true or false, not " + value);
    }
    return value.matches("(?i)true|1");
  }

  private static Properties file() {
    var properties = new Properties();
    try (var stream = Thread.currentThread().getContextClassLoader().getResourceAsStream(FILE)) {
      if (stream != null) {
        properties.load(stream);
      }
      return properties;
    } catch (IOException error) {
      throw new StuntdbException("cannot read " + FILE, error);
    }
  }
}
