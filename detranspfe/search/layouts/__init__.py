"""Which stages run in which order and on which cycle: what is left free, and each choice as rows."""
