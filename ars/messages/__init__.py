"""The plain data that the parts send each other: events, commands, orders and situations."""
