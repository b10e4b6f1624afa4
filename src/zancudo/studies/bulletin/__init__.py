"""The weekly bulletin: where a disease stands, by place and epidemiological week."""
