"""PlanPro, the format in which German signalling plans are exchanged."""
