"""Tonight against last night: triggers, orders and exceptions."""
