package stuntdb.junit;

import static org.junit.platform.commons.support.AnnotationSupport.findAnnotation;

import java.lang.annotation.Annotation;
import java.lang.reflect.Method;
import java.util.Optional;
import java.util.stream.Collectors;
import javax.sql.DataSource;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ConditionEvaluationResult;
import org.junit.jupiter.api.extension.DynamicTestInvocationContext;
import org.junit.jupiter.api.extension.ExecutionCondition;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.ExtensionContext.Namespace;
import org.junit.jupiter.api.extension.ExtensionContext.Store.CloseableResource;
import org.junit.jupiter.api.extension.InvocationInterceptor;
import org.junit.jupiter.api.extension.ParameterContext;
import org.junit.jupiter.api.extension.ParameterResolutionException;
import org.junit.jupiter.api.extension.ParameterResolver;
import org.junit.jupiter.api.extension.TestWatcher;
import org.opentest4j.TestAbortedException;

/** The extension behind {@link StuntdbTest} and {@link SharedStuntdbTest}. */
public final class StuntdbExtension
    implements ExecutionCondition,
        BeforeEachCallback,
        ParameterResolver,
        InvocationInterceptor,
        AfterEachCallback,
        AfterAllCallback,
        TestWatcher {
  private static final Namespace OURS = Namespace.create(StuntdbExtension.class);

  /** A failure shows at most this many of the test's statements. */
  private static final int SHOWN = 50;

  /** Whether any test has failed, in which case a new recording must not replace the old. */
  private static volatile boolean hasFailed;

  /** JUnit calls this constructor. */
  public StuntdbExtension() {}

  /** JUnit closes this after every other extension's callbacks, such as Spring's rollback. */
  private record Lease(Database database, boolean isShared)
      implements CloseableResource, AutoCloseable {
    @Override
    public void close() {
      if (isShared) {
        database.reset();
        database.nameTest("");
      } else {
        database.drop();
      }
    }
  }

  /** JUnit closes this when the last test has ended. */
  private record Run() implements CloseableResource, AutoCloseable {
    @Override
    public void close() {
      Server.finishRecording(!hasFailed);
    }
  }

  /**
   * Disables nothing. This is the one callback that comes after a Spring context has started and
   * before its {@code @Sql} scripts run, whichever of the two extensions was registered first.
   */
  @Override
  public ConditionEvaluationResult evaluateExecutionCondition(ExtensionContext context) {
    var hasInstance = context.getTestMethod().isPresent() && context.getTestInstance().isPresent();
    if (hasInstance && isShared(context)) {
      lease(context);
    }
    return ConditionEvaluationResult.enabled("stuntdb disables no test");
  }

  @Override
  public void beforeEach(ExtensionContext context) {
    lease(context);
  }

  @Override
  public boolean supportsParameter(ParameterContext parameter, ExtensionContext context) {
    var declared = parameter.getParameter();
    // A DataSource in a constructor, or with an annotation, is Spring's to inject.
    var isOurs =
        parameter.getDeclaringExecutable() instanceof Method
            && declared.getAnnotations().length == 0;
    return declared.getType() == Database.class
        || (declared.getType() == DataSource.class && isOurs)
        || (declared.getType() == String.class && parameter.isAnnotated(JdbcUrl.class));
  }

  @Override
  public Object resolveParameter(ParameterContext parameter, ExtensionContext context) {
    if (context.getTestMethod().isEmpty()) {
      throw new ParameterResolutionException(
          "a stuntdb database belongs to one test: take it in a @BeforeEach method or in the test");
    }
    var database = lease(context).database();
    var type = parameter.getParameter().getType();
    if (type == Database.class) {
      return database;
    }
    return type == DataSource.class ? database.dataSource() : database.jdbcUrl();
  }

  @Override
  public void afterEach(ExtensionContext context) {
    var lease = context.getStore(OURS).get(Lease.class, Lease.class);
    var failure = context.getExecutionException();
    if (lease == null) {
      return;
    } else if (failure.filter(TestAbortedException.class::isInstance).isPresent()) {
      // Otherwise `stuntdb run` would report the stubs that the test never got to use.
      lease.database().unstub();
      return;
    }
    failure.ifPresent(it -> testFailed(context, it));
    try {
      lease.database().verify();
    } catch (AssertionError faults) {
      hasFailed = true;
      throw new AssertionError(faults.getMessage() + "\n" + statements(lease.database()));
    }
    failure.ifPresent(it -> it.addSuppressed(new Statements(statements(lease.database()))));
  }

  @Override
  public void interceptDynamicTest(
      Invocation<Void> test, DynamicTestInvocationContext dynamic, ExtensionContext context)
      throws Throwable {
    try {
      test.proceed();
    } catch (Throwable failure) {
      testFailed(context, failure);
      throw failure;
    }
  }

  @Override
  public void afterAll(ExtensionContext context) {
    context.getExecutionException().ifPresent(failure -> testFailed(context, failure));
  }

  @Override
  public void testFailed(ExtensionContext context, Throwable cause) {
    if (!(cause instanceof TestAbortedException)) {
      hasFailed = true;
    }
  }

  /** Carries a test's statements into the report of its failure. */
  private static final class Statements extends Exception {
    private static final long serialVersionUID = 1;

    Statements(String message) {
      super(message, null, false, false);
    }
  }

  private static String statements(Database database) {
    var journal = database.journal();
    if (journal.isEmpty()) {
      return "The test ran no statement.";
    }
    var skipped = Math.max(0, journal.size() - SHOWN);
    var title = skipped == 0 ? "The test's statements:" : "The test's last statements:";
    return journal.stream().skip(skipped).map(it -> "\n  " + it).reduce(title, String::concat);
  }

  private static Lease lease(ExtensionContext context) {
    var store = context.getStore(OURS);
    var lease = store.get(Lease.class, Lease.class);
    if (lease != null) {
      return lease;
    }
    context.getRoot().getStore(OURS).getOrComputeIfAbsent(Run.class, key -> new Run());
    var scenario = nearest(context, StuntdbTest.class).map(StuntdbTest::value).orElse("");
    var isShared = isShared(context);
    if (isShared && !scenario.isEmpty()) {
      throw new StuntdbException("a @SharedStuntdbTest cannot use the named scenario " + scenario);
    }
    var database = isShared ? Database.shared() : Server.get().newDatabase(scenario);
    lease = new Lease(database, isShared);
    store.put(Lease.class, lease);
    if (isShared) {
      forgetStartUp(database);
    }
    database.nameTest(name(context));
    return lease;
  }

  /** Without this, only the first test would see what the application wrote as it started. */
  private static void forgetStartUp(Database database) {
    var journal = database.journal();
    var faults =
        journal.stream()
            .filter(it -> it.outcome().equals("unmatched") || it.outcome().startsWith("failure"))
            .map(it -> "\n  " + it)
            .collect(Collectors.joining());
    if (!faults.isEmpty()) {
      throw new StuntdbException("these statements got no answer before the test began:" + faults);
    }
    if (!journal.isEmpty()) {
      database.reset();
    }
  }

  private static boolean isShared(ExtensionContext context) {
    return nearest(context, SharedStuntdbTest.class).isPresent();
  }

  /** Looks at the method, then at its class, and then at the classes that it is nested in. */
  private static <A extends Annotation> Optional<A> nearest(
      ExtensionContext context, Class<A> type) {
    return findAnnotation(context.getElement(), type)
        .or(() -> context.getParent().flatMap(parent -> nearest(parent, type)));
  }

  /** A display name may hold values that differ from run to run, so an invocation is numbered. */
  private static String name(ExtensionContext context) {
    var method = context.getRequiredTestMethod().getName();
    var invocation = context.getUniqueId().replaceFirst("^.*:#(\\d+)]$|^.*$", "$1");
    var name = context.getRequiredTestClass().getName() + "." + method;
    return invocation.isEmpty() ? name : name + "[" + invocation + "]";
  }
}
