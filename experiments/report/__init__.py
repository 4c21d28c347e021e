"""One HTML file that shows a run or a comparison, and needs no network."""
