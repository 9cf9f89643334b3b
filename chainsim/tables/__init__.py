"""The form of a file: bytes to text to cells to one table, and its numbers, dates and periods."""
