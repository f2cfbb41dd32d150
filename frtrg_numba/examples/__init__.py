"""The synthetic traces and the specs that the docs use. `frtrg examples` copies them out."""
