// Keeps users in the store, which data/users.csv seeds. schema.sql gives the types.
import { SqlError, sql, store } from "stuntdb";

const users = () => [...store.scan("users").values()];

sql("select id, name, email from users order by id", users);

sql("select id, name, email from users where id = $1", ({ id }) => store.get("users", id) ?? []);

sql("insert into users (name, email) values ($1, $2) returning id", ({ name, email }) => {
  if (users().some((user) => user.email === email)) {
    throw new SqlError("23505", `${email} is taken`, { constraint: "users_email_key" });
  }
  const user = { id: store.nextId("users"), name, email };
  store.put("users", user.id, user);
  return user;
});

sql("delete from users where id = $1", ({ id }) => Number(store.delete("users", id)));
