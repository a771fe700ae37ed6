"""One δt at a time, by Bayes' rule: what the step and tree samplers share."""
