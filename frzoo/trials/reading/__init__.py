"""From a lab's file to a table of trials."""
