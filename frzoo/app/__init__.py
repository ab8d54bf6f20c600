"""The page in the browser. It passes choices to the library, and shows what comes back."""
