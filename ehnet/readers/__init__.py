"""Files in, arrays out: text, units, dates, tables and traces. Nothing here knows about scenarios."""
