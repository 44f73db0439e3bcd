package stuntdb.junit;

import java.lang.annotation.ElementType;
import java.lang.annotation.Inherited;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;
import org.junit.jupiter.api.extension.ExtendWith;

/**
 * Gives each test a private database, which is verified and dropped when the test ends.
 *
 * <p>A test, and its {@code @BeforeEach} and {@code @AfterEach} methods, may take a {@link
 * Database}, a {@link javax.sql.DataSource} or a string marked {@link JdbcUrl}.
 */
@Target({ElementType.TYPE, ElementType.METHOD})
@Retention(RetentionPolicy.RUNTIME)
@Inherited
@ExtendWith(StuntdbExtension.class)
public @interface StuntdbTest {
  /** The named scenario to use, which is a folder inside the scenario. */
  String value() default "";
}
