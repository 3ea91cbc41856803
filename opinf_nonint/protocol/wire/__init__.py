"""The messages of the wire protocol, without sockets. ``protocol/README.md`` specifies them."""
