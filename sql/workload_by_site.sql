-- Orders and shortages to expect in a year at each site, and what is waiting tonight
SELECT
    site, lines, expected_orders_per_year, expected_short_per_year,
    coalesce(orders_tonight, 0) AS orders_tonight,
    coalesce(open_exceptions, 0) AS open_exceptions
FROM (
    SELECT
        site,
        count(*) AS lines,
        round(sum(expected_orders_per_year), 1) AS expected_orders_per_year,
        round(sum(expected_short_per_year), 1) AS expected_short_per_year
    FROM levels GROUP BY site
)
LEFT JOIN (SELECT site, count(*) AS orders_tonight FROM orders GROUP BY site) USING (site)
LEFT JOIN (
    SELECT site, count(*) AS open_exceptions FROM exceptions WHERE acknowledged_until IS NULL GROUP BY site
) USING (site)
ORDER BY expected_orders_per_year DESC, site;
