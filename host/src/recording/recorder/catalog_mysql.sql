select if(table_type = 'VIEW', 'view', 'table'), table_name, concat('`', replace(table_name, '`', '``'), '`'), '', '', ''
from information_schema.tables where table_schema = database();
select 'column', table_name, column_name,
  concat_ws(' ', if(data_type like '%int', 'integer', null), if(column_key = 'PRI', 'key', null), if(data_type in ('enum', 'set'), 'labels', null)),
  concat_ws(' ', column_type, is_nullable, column_default, extra, collation_name), ''
from information_schema.columns where table_schema = database();
select 'sequence', table_name, column_name, '', '', ''
from information_schema.columns where table_schema = database() and extra like '%auto_increment%';
select 'refers', table_name, column_name, referenced_table_name, referenced_column_name, 'acts'
from information_schema.key_column_usage where table_schema = database() and referenced_table_name is not null;
select 'uses', table_name, replace(view_definition, database(), ''), '', '', '' from information_schema.views where table_schema = database();
select 'routine', routine_name, coalesce(routine_definition, 'execute'), '', '', '' from information_schema.routines where routine_schema = database();
select 'fires', event_object_table, action_statement, event_manipulation, action_timing, '' from information_schema.triggers where trigger_schema = database();
select 'other', table_name, index_name, column_name, non_unique, '' from information_schema.statistics where table_schema = database();
select 'other', table_name, constraint_name, constraint_type, '', '' from information_schema.table_constraints where table_schema = database()
