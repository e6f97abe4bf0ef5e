"""The template for an uncertainty from validation data. Its formulas are those of the registry's two models."""
