"""Reading what people type and save: text, numbers, units, tables."""
