version: 1
tables: all
