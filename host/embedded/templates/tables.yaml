# Plain statements on the schema's tables answer themselves, after every stub and plugin.
version: 1
tables: all
