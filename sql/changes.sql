-- What changed in the last run, and why
SELECT
    site, item, description, trigger,
    previous_reorder_point, reorder_point, previous_order_quantity, order_quantity,
    round(unit_price * (stock_control_level - previous_reorder_point - previous_order_quantity), 2) AS value_change
FROM levels
WHERE reorder_point <> previous_reorder_point OR order_quantity <> previous_order_quantity
ORDER BY abs(value_change) DESC, site, item;
