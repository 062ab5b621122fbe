"""`python -m jaxswarm`."""

from jaxswarm._cli import main

if __name__ == "__main__":
    main()
