"""The particle swarm of Ochs et al., vectorised across particles."""
