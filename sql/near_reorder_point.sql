-- Lines at or below their reorder point, or within a unit or a week's demand of it (needs a stock table)
SELECT
    site, item, description, position, reorder_point, order_quantity,
    round(greatest(position - reorder_point, 0) / nullif(annual_demand, 0) * 365.25) AS days_to_reorder_point
FROM levels
WHERE position <= reorder_point + greatest(1, annual_demand * 7 / 365.25)
ORDER BY position - reorder_point, site, item;
