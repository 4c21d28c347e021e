"""Reproduce Askari and Khoshkholgh (2021). The options are those of `parkwatt reproduce askari`.

python experiments/askari.py [--seed N] [--out DIR]
"""

import sys

from parkwatt.experiments.cli import main

if __name__ == "__main__":
    main(["reproduce", "askari", *sys.argv[1:]])
