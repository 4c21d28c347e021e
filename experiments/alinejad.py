"""Reproduce Alinejad et al. (2022). The options are those of `parkwatt reproduce alinejad`."""

import sys

from parkwatt.experiments.cli import main

if __name__ == "__main__":
    main(["reproduce", "alinejad", *sys.argv[1:]])
