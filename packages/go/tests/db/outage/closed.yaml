table: books
error: {sqlstate: "57P03", message: the shop is closed}
