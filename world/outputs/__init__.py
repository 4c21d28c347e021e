"""The outputs of a run: its log, its summary, and the folder in which they are saved."""
