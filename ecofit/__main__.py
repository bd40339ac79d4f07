"""``python -m ecofit``."""

from ecofit.cli.app import main

if __name__ == "__main__":
    main()
