"""Running on from the engine's present state: forecasts, and previews of an order."""
