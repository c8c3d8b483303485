"""Finding a table in a text file or a workbook, and reading its headings, its cells and relays' positions."""
