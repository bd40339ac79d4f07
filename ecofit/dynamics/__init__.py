"""From equations to a model, its trajectories, their fates and its tipping points."""
