"""Train a bidder, as in `python train.py site=fukuoka features=auc`. The same as `pvbid train`."""

import sys

from pvbid.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
