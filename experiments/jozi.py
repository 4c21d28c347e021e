"""Reproduce Jozi et al. (2022). The options are those of `parkwatt reproduce jozi`."""

import sys

from parkwatt.experiments.cli import main

if __name__ == "__main__":
    main(["reproduce", "jozi", *sys.argv[1:]])
