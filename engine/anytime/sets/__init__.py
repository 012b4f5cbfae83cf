"""The paper's estimators: a box or an ellipsoid that is sure to hold the state, seen through one sensor."""
