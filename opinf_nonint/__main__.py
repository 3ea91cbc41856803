"""``python -m opinf_nonint`` is the ``opinf-nonint`` command."""

from .cli import main

if __name__ == "__main__":
    main()
