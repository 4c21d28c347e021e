"""HTML reports of runs, comparisons and studies. Each is one file that works offline."""
