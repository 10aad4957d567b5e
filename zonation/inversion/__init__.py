"""From curves to Vs profiles: a posterior sampler, and the classical searches."""
