"""Evidence from identities: a right term is the derivative of the result times a u, at any inputs."""
