"""The release that wrote a file."""


def release() -> str:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version("opinf-nonint")
    except PackageNotFoundError:  # run from a source tree
        return "unreleased"
