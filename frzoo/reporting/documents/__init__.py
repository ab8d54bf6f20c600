"""A result as files: a manuscript in Word, tables in Excel, and the choice among formats."""
