"""`python main.py` is `l1gcs`."""

from ui.cli import main

if __name__ == "__main__":
    main()
