package example;

public record User(long id, String name, String email) {}
