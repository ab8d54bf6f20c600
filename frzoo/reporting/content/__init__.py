"""The numbers and sentences of a report, in no particular format."""
