"""``opinf-nonint keygen``."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from ..options import flag


def keygen(
    name: Annotated[str, Argument(metavar="NAME", help="Whose keys they are, as in server.")],
    *,
    out: Annotated[
        Path, flag("DIR", "The folder for the keys. The default is this one.", "--out", "-o")
    ] = Path(),
) -> None:
    """Make a pair of keys for use across a network.

    Make one pair for the server and one for each client. Only public keys leave their machine.
    """
    from ...adapters import remote

    public, secret = remote.keygen(out, name)
    print(f"public key: {public}\nsecret key: {secret}")
