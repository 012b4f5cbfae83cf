"""Wrapped quantisers and a Kalman filter: the estimator for any number of sensors. It is not in the paper.

Sensor j adds a dither d that both ends know, and sends round((y + d) / D) modulo M. Of the readings with that label,
the controller takes the one nearest to an observer's prediction, and gives it to the Kalman filter.
"""
