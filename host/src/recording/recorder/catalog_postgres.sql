with spaces as (
  select oid, nspname from pg_namespace
  where nspname not in ('pg_catalog', 'information_schema') and nspname !~ '^pg_toast'
    and (nspname !~ '^pg_temp' or oid = pg_my_temp_schema())
), relations as (
  select c.oid, relname::text as name, relkind, format('%I.%I', nspname, relname) as quoted
  from pg_class c join spaces s on s.oid = relnamespace where relkind in ('r', 'p', 'f', 'v', 'm')
)
select case when relkind = 'v' then 'view' else 'table' end, name, case when relkind in ('r', 'm') then quoted else '' end, '', '', ''
from relations
union all
select 'column', name, attname::text,
  concat_ws(' ', case when atttypid in (20, 21, 23) then 'integer' end,
    case when exists (select from pg_index where indrelid = r.oid and indisprimary and indnatts = 1 and indkey[0] = attnum) then 'key' end),
  format('%s %s %s', format_type(atttypid, atttypmod), attnotnull, pg_get_expr(adbin, adrelid)), r.oid || '.' || attnum
from relations r join pg_attribute on attrelid = r.oid and attnum > 0 and not attisdropped
  left join pg_attrdef on adrelid = r.oid and adnum = attnum
union all
select 'sequence', name, attname::text, seqrelid::regclass::text, '', ''
from (select objid, refobjid, refobjsubid from pg_depend where classid = 'pg_class'::regclass and deptype in ('a', 'i') and objid >= 16384
  union select refobjid, adrelid, adnum from pg_depend join pg_attrdef d on classid = 'pg_attrdef'::regclass and objid = d.oid
) as fills (sequence, relation, number)
  join pg_sequence on seqrelid = sequence join relations r on r.oid = relation
  join pg_attribute on attrelid = relation and attnum = number and atttypid in (20, 21, 23)
union all
select 'refers', child.name, own.attname::text, parent.name, other.attname::text,
  case when confdeltype in ('a', 'r') and confupdtype in ('a', 'r') then '' else 'acts' end
from pg_constraint join relations child on child.oid = conrelid join relations parent on parent.oid = confrelid
  cross join unnest(conkey, confkey) as pair (own_number, other_number)
  join pg_attribute own on own.attrelid = conrelid and own.attnum = own_number
  join pg_attribute other on other.attrelid = confrelid and other.attnum = other_number
union all
select 'uses', name, pg_get_viewdef(oid), '', '', '' from relations where relkind = 'v'
union all
select 'uses', name, concat_ws(' ', pg_get_expr(polqual, polrelid), pg_get_expr(polwithcheck, polrelid)), '', '', ''
from pg_policy join relations r on r.oid = polrelid
union all
select 'uses', one.name, other.name, '', '', ''
from pg_inherits cross join lateral (values (inhrelid, inhparent), (inhparent, inhrelid)) as pair (a, b)
  join relations one on one.oid = a join relations other on other.oid = b
union all
select 'routine', proname::text, case when lanname in ('sql', 'plpgsql') then pg_get_functiondef(p.oid) else 'execute' end, '', '', ''
from pg_proc p join spaces s on s.oid = pronamespace join pg_language l on l.oid = prolang
where lanname not in ('c', 'internal') and prokind <> 'a'
  and not exists (select from pg_depend where classid = 'pg_proc'::regclass and objid = p.oid and deptype = 'e')
union all
select 'fires', name, tgfoid::regproc::text, tgenabled::text, tgtype::text, '' from pg_trigger join relations r on r.oid = tgrelid where not tgisinternal
union all
select 'fires', name, pg_get_ruledef(w.oid), '', '', '' from pg_rewrite w join relations r on r.oid = ev_class where rulename <> '_RETURN'
union all
select 'type', typname::text, (select string_agg(enumlabel, ',' order by enumsortorder) from pg_enum where enumtypid = t.oid), '', '', t.oid || '.' || typarray
from pg_type t join spaces s on s.oid = typnamespace where typarray <> 0
union all
select 'other', name, pg_get_constraintdef(c.oid), conname::text, '', '' from pg_constraint c join relations r on r.oid = conrelid
union all
select 'other', name, pg_get_indexdef(indexrelid), '', '', '' from pg_index join relations r on r.oid = indrelid
union all
select 'other', relname::text, concat_ws(' ', relacl, relrowsecurity, relowner::regrole, obj_description(c.oid, 'pg_class')), '', '', ''
from pg_class c join spaces s on s.oid = relnamespace where relkind <> 'i'
union all
select 'other', nspname::text, '', '', '', '' from spaces where nspname !~ '^pg_temp'
union all
select 'other', extname::text, '', '', '', '' from pg_extension
union all
select 'other', rolname::text, '', '', '', '' from pg_roles
