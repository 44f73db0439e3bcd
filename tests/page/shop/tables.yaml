tables: all
