-- Partitions

CREATE EVENT TRIGGER surge_after_create ON ddl_command_end WHEN TAG IN ('CREATE TABLE')
    EXECUTE FUNCTION surge.follow_ddl();
COMMENT ON EVENT TRIGGER surge_after_create IS 'lets a new partition join its monitors with no reload';
ALTER EVENT TRIGGER surge_after_create ENABLE ALWAYS;
