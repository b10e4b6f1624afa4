"""The local web page of `zancudo serve`: a front on the API, for those who have no terminal."""
