"""`python -m geoepi`, for machines where the script is not on the path."""

from geoepi.cli import main

if __name__ == "__main__":
    main()
