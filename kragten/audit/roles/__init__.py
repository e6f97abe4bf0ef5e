"""Evidence from roles: what each cell is, in the GUM's words, and a rule file for each link of the chain."""
