-- Findings first seen in the last run
SELECT site, item, code, severity, value_at_stake, message, action
FROM exceptions
WHERE acknowledged_until IS NULL AND first_seen = (SELECT (manifest ->> 'as_of')::DATE FROM manifest)
ORDER BY value_at_stake DESC, site, item, code;
