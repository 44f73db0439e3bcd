package stuntdb.junit;

import java.lang.annotation.ElementType;
import java.lang.annotation.Inherited;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.parallel.ResourceLock;

/**
 * As {@link StuntdbTest}, for an application that keeps one URL from test to test, as a Spring
 * context does. The tests take turns on {@link Database#shared()}, which is reset for each.
 */
@Target(ElementType.TYPE)
@Retention(RetentionPolicy.RUNTIME)
@Inherited
@ExtendWith(StuntdbExtension.class)
@ResourceLock("stuntdb.shared")
public @interface SharedStuntdbTest {}
