"""Planning when later harvest rates are unknown: forecasts, and plans that keep to a risk."""
