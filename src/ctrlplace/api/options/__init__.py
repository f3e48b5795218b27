"""Each option, declared once. The command line reads these files, so they import no NumPy."""
