table: books
error: {sqlstate: "57P03", message: the database is down}
