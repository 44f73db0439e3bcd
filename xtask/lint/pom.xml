<!-- Checkstyle, on all the Java in the repository. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>stuntdb</groupId>
  <artifactId>lint</artifactId>
  <version>0</version>
  <build>
    <directory>../../target/lint/java</directory>
    <plugins>
      <plugin>
        <artifactId>maven-checkstyle-plugin</artifactId>
        <version>3.6.0</version>
        <configuration>
          <sourceDirectories>
            <directory>${basedir}/../../packages/java</directory>
            <directory>${basedir}/../../plugins</directory>
            <directory>${basedir}/../../tests</directory>
          </sourceDirectories>
          <inputEncoding>UTF-8</inputEncoding>
          <checkstyleRules>
            <module name="Checker">
              <module name="FileTabCharacter"/>
              <module name="LineLength"><property name="max" value="100"/></module>
              <module name="TreeWalker">
                <module name="AvoidStarImport"/>
                <module name="ConstantName"/>
                <module name="EmptyCatchBlock"/>
                <module name="EmptyStatement"/>
                <module name="EqualsHashCode"/>
                <module name="FallThrough"/>
                <module name="LocalVariableName"/>
                <module name="MemberName"/>
                <module name="MethodName"/>
                <module name="ModifierOrder"/>
                <module name="OneStatementPerLine"/>
                <module name="RedundantImport"/>
                <module name="SimplifyBooleanExpression"/>
                <module name="StringLiteralEquality"/>
                <module name="TypeName"/>
                <module name="UnusedImports"/>
                <module name="UnusedLocalVariable"/>
              </module>
            </module>
          </checkstyleRules>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
