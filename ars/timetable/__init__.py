"""The services that are booked to run, and the journeys that trains make to work them."""
