"""``python -m survbridge`` runs the command line."""

from survbridge.cli import main

if __name__ == "__main__":
    main()
