"""Monte Carlo: a proposal, then importance draws or chains, folded into a tally as they come."""
