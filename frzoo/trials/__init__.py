"""Reading, checking and bundling tables of trials. Nothing here imports PyMC."""
