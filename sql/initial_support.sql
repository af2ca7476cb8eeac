-- What to ship to new bases, and to buy for new items and their depots
SELECT site, item, description, quantity, packs, value, supplied_by
FROM orders
WHERE kind = 'initial_support'
ORDER BY site, item;
