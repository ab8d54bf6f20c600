"""The models of Faddy, Fenlon and Skirvin (2010)."""
