"""What several families share. Each family's own estimator is in its folder of `tisvep.distributions`."""
