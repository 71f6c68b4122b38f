
-- DDL

CREATE EVENT TRIGGER surge_before_drop ON ddl_command_start
    WHEN TAG IN ('DROP AGGREGATE', 'DROP CAST', 'DROP COLLATION', 'DROP DOMAIN', 'DROP EXTENSION',
                 'DROP FOREIGN DATA WRAPPER', 'DROP FOREIGN TABLE', 'DROP FUNCTION', 'DROP INDEX',
                 'DROP LANGUAGE', 'DROP MATERIALIZED VIEW', 'DROP OPERATOR', 'DROP OWNED',
                 'DROP PROCEDURE', 'DROP ROUTINE', 'DROP SCHEMA', 'DROP SEQUENCE', 'DROP SERVER',
                 'DROP TABLE', 'DROP TEXT SEARCH CONFIGURATION', 'DROP TEXT SEARCH DICTIONARY',
                 'DROP TEXT SEARCH PARSER', 'DROP TEXT SEARCH TEMPLATE', 'DROP TRANSFORM',
                 'DROP TYPE', 'DROP VIEW')
    EXECUTE FUNCTION surge.follow_ddl();
COMMENT ON EVENT TRIGGER surge_before_drop IS 'makes sure that pg_depend has what monitors use';

CREATE EVENT TRIGGER surge_before_alter_relation ON ddl_command_start
    WHEN TAG IN ('ALTER FOREIGN TABLE', 'ALTER INDEX', 'ALTER MATERIALIZED VIEW', 'ALTER SEQUENCE',
                 'ALTER VIEW', 'CREATE VIEW')
    EXECUTE FUNCTION surge.follow_ddl();
COMMENT ON EVENT TRIGGER surge_before_alter_relation IS 'as surge_before_alter, for other relations';

CREATE EVENT TRIGGER surge_after_alter_relation ON ddl_command_end
    WHEN TAG IN ('ALTER FOREIGN TABLE', 'ALTER INDEX', 'ALTER MATERIALIZED VIEW', 'ALTER SEQUENCE',
                 'ALTER VIEW', 'CREATE VIEW')
    EXECUTE FUNCTION surge.follow_ddl();
COMMENT ON EVENT TRIGGER surge_after_alter_relation IS 'as surge_after_alter, for other relations';

CREATE EVENT TRIGGER surge_after_overload ON ddl_command_end
    WHEN TAG IN ('ALTER AGGREGATE', 'ALTER PROCEDURE', 'CREATE AGGREGATE', 'CREATE FUNCTION',
                 'CREATE OPERATOR', 'CREATE PROCEDURE')
    EXECUTE FUNCTION surge.follow_ddl();
COMMENT ON EVENT TRIGGER surge_after_overload IS 'refuses an overload that would change a monitor';

ALTER EVENT TRIGGER surge_after_overload ENABLE ALWAYS;
ALTER EVENT TRIGGER surge_before_drop ENABLE ALWAYS;
ALTER EVENT TRIGGER surge_before_alter_relation ENABLE ALWAYS;
ALTER EVENT TRIGGER surge_after_alter_relation ENABLE ALWAYS;

CREATE FUNCTION surge.needs_0_2() RETURNS trigger
    AS 'MODULE_PATHNAME', 'surge_needs_0_2' LANGUAGE C;
COMMENT ON FUNCTION surge.needs_0_2 IS 'internal: fails in a session that still runs 0.1.0';
REVOKE ALL ON FUNCTION surge.needs_0_2 FROM PUBLIC;

CREATE TRIGGER needs_0_2 AFTER UPDATE OR DELETE ON surge.monitor_catalog
    FOR EACH ROW WHEN (old.method LIKE '% %') EXECUTE FUNCTION surge.needs_0_2();
ALTER TABLE surge.monitor_catalog ENABLE ALWAYS TRIGGER needs_0_2;
