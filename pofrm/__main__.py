"""`python -m pofrm` is `pofrm`."""

from pofrm.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
