package stuntdb.junit;

import java.io.IOException;
import java.net.JarURLConnection;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;

/** Finds the command, and unpacks the jar's bundle if that is the one to use. */
final class Binary {
  static final String PLATFORM = system() + "-" + processor();

  private static final String NAME = PLATFORM.startsWith("win32") ? "stuntdb.exe" : "stuntdb";
  private static final String BUNDLE = "stuntdb/bundle/" + PLATFORM + "/";

  private Binary() {}

  /** Returns the one that was configured, else the jar's, else a name to look for on the PATH. */
  static String find() {
    return Settings.get("bin").or(Binary::bundled).orElse(NAME);
  }

  private static Optional<String> bundled() {
    var binary = Binary.class.getResource("/" + BUNDLE + NAME);
    try {
      if (binary == null || !(binary.openConnection() instanceof JarURLConnection connection)) {
        return Optional.empty();
      }
      // A cached jar file is shared, and must not be closed.
      connection.setUseCaches(false);
      try (var jar = connection.getJarFile()) {
        return Optional.of(unpack(jar).resolve(NAME).toAbsolutePath().toString());
      }
    } catch (IOException error) {
      throw new StuntdbException(
          "cannot unpack stuntdb; set STUNTDB_CACHE to a folder that may hold programs", error);
    }
  }

  private static Path unpack(JarFile jar) throws IOException {
    var files =
        jar.stream().filter(it -> it.getName().startsWith(BUNDLE) && !it.isDirectory()).toList();
    var content = files.stream().map(it -> it.getName() + it.getSize() + " " + it.getCrc());
    var key = UUID.nameUUIDFromBytes(content.toList().toString().getBytes(StandardCharsets.UTF_8));
    try {
      return copy(jar, files, cache().resolve("bundles").resolve(key.toString()));
    } catch (IOException unusable) {
      // In a container, the cache is often read-only or mounted without the right to execute.
      var folder = Files.createTempDirectory("stuntdb-");
      folder.toFile().deleteOnExit();
      files.forEach(file -> place(file, folder).toFile().deleteOnExit());
      return copy(jar, files, folder);
    }
  }

  /** A file gets its name only when it is complete, so several processes may do this at once. */
  private static Path copy(JarFile jar, List<JarEntry> files, Path folder) throws IOException {
    Files.createDirectories(folder);
    for (var file : files) {
      var target = place(file, folder);
      if (target.toFile().length() == file.getSize() && Files.exists(target)) {
        continue;
      }
      var partial = folder.resolve(UUID.randomUUID() + ".partial");
      try (var stream = jar.getInputStream(file)) {
        Files.copy(stream, partial);
        partial.toFile().setExecutable(target.endsWith(NAME), false);
        Files.move(partial, target, StandardCopyOption.ATOMIC_MOVE);
      } finally {
        Files.deleteIfExists(partial);
      }
    }
    if (!Files.isExecutable(folder.resolve(NAME))) {
      throw new IOException("programs in " + folder + " cannot be run");
    }
    return folder;
  }

  private static Path place(JarEntry file, Path folder) {
    return folder.resolve(file.getName().substring(BUNDLE.length()));
  }

  private static Path cache() {
    var home = Path.of(System.getProperty("user.home"));
    var usual =
        switch (system()) {
          case "darwin" -> home.resolve("Library/Caches");
          case "win32" -> variable("LOCALAPPDATA").orElse(home.resolve("AppData/Local"));
          default -> variable("XDG_CACHE_HOME").orElse(home.resolve(".cache"));
        };
    return variable("STUNTDB_CACHE").orElse(usual.resolve("stuntdb"));
  }

  private static Optional<Path> variable(String name) {
    return Optional.ofNullable(System.getenv(name)).filter(it -> !it.isEmpty()).map(Path::of);
  }

  private static String system() {
    var name = System.getProperty("os.name");
    if (name.startsWith("Windows")) {
      return "win32";
    }
    return name.startsWith("Mac") ? "darwin" : name.replace("Linux", "linux");
  }

  private static String processor() {
    return System.getProperty("os.arch").replaceAll("amd64|x86_64", "x64").replace("aarch", "arm");
  }
}
