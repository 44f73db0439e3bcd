-- Makes a real database answer as scenario/stubs.yaml does.
insert into books values
  (1, 'Dune', 9.99, true, '\x610062'),
  (2, 'NULL', 0, false, ''),
  (3, '', null, null, null),
  (4, E'tab\t"quote", \\ and\nline', 1234.50, true, '\xff'),
  (5, 'Żółw', -1, false, null);
